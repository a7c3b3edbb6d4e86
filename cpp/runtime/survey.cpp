#include "runtime/survey.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <vector>

#include "runtime/prefetch.hpp"
#include "runtime/simd.hpp"
#include "runtime/threads.hpp"

namespace upwind {
namespace {

constexpr Index kGrain = Index{1} << 16;
constexpr Index kRun = 256;   // Summed apart, which keeps the rounding error small.
constexpr Index kChains = 8;  // Independent accumulators, for the compiler to vectorise.

// As one row, if the entries lie in memory without gaps in C or in Fortran order.
ArrayView<const double> flattened(const ArrayView<const double>& values) {
  for (const Index3& axes : {Index3{2, 1, 0}, Index3{0, 1, 2}}) {
    Index count = 1;
    for (const Index a : axes) count *= values.stride[a] == count ? values.shape[a] : 1;
    if (count == volume(values.shape)) return {values.data, {1, 1, count}, {0, 0, 1}};
  }
  return values;
}

// Calls body(part, run) for the kept entries in runs of kRun, contiguous and filled up with 0.
// Returns the parts, whose bounds do not depend on the thread count.
template <class Part, class Body>
std::vector<Part> each_run(const ArrayView<const double>& given, const ArrayView<const bool>& keep,
                           int threads, const Body& body) {
  const ArrayView<const double> values = keep.data == nullptr ? flattened(given) : given;
  const Index3& shape = values.shape;
  std::vector<Part> parts(ceil_div(volume(shape), kGrain));
  parallel_ranges(volume(shape), kGrain, threads, [&](Index begin, Index end) {
    Part part{};
    double gathered[kRun] = {};
    Index filled = 0;
    for (Index row = begin / shape[2]; row * shape[2] < end; ++row) {
      const Index i = row / shape[1];
      const Index j = row % shape[1];
      const Index stop = std::min(shape[2], end - row * shape[2]);
      for (Index k = std::max<Index>(begin - row * shape[2], 0), length = 0; k < stop;
           k += length) {
        length = std::min(stop - k, kRun - filled);
        const double* const run = &values(i, j, k);
        if (length == kRun && values.stride[2] == 1 && keep.data == nullptr) {
          body(part, run);
          continue;
        }
        for (Index n = 0; n < length; ++n) gathered[filled + n] = run[n * values.stride[2]];
        for (Index n = 0; keep.data != nullptr && n < length; ++n)
          gathered[filled + n] = keep(i, j, k + n) ? gathered[filled + n] : 0;
        filled = (filled + length) % kRun;
        if (filled == 0) body(part, gathered);
      }
    }
    std::fill(gathered + filled, gathered + kRun, 0.0);
    if (filled > 0) body(part, gathered);
    parts[begin / kGrain] = part;
  });
  return parts;
}

void merge(Survey& total, const Survey& part) {
  total.finite = total.finite && part.finite;
  total.largest = std::max(total.largest, part.largest);
  total.sum += part.sum;
}

void survey_run(Survey& total, const double* run) {
  double largest[kChains] = {};
  double sums[kChains] = {};
  for (Index k = 0; k < kRun; k += kChains) {
    prefetch_ahead(run + k);
    UPWIND_SIMD()
    for (Index c = 0; c < kChains; ++c) {
      largest[c] = largest[c] > std::abs(run[k + c]) ? largest[c] : std::abs(run[k + c]);
      sums[c] += run[k + c];
    }
  }
  Survey result;
  for (Index c = 0; c < kChains; ++c) merge(result, {true, largest[c], sums[c]});
  // A sum of finite numbers can overflow too.
  result.finite = std::isfinite(result.sum) ||
                  std::all_of(run, run + kRun, [](double value) { return std::isfinite(value); });
  merge(total, result);
}

void mix(std::uint64_t& total, std::uint64_t part) { total = total * 0x9e3779b97f4a7c15U + part; }

// Sums of running sums, which see the order of the entries.
void checksum_run(std::uint64_t& total, const double* run) {
  constexpr Index kLanes = kChains / 2;
  std::uint64_t running[kLanes] = {};
  std::uint64_t sums[kLanes] = {};
  for (Index k = 0; k < kRun; k += kLanes) {
    prefetch_ahead(run + k);
    UPWIND_SIMD()
    for (Index c = 0; c < kLanes; ++c) {
      std::uint64_t bits = 0;
      std::memcpy(&bits, run + k + c, sizeof bits);
      running[c] += bits ^ bits >> 32U;
      sums[c] += running[c];
    }
  }
  for (const std::uint64_t sum : sums) mix(total, sum);
}

}  // namespace

Survey survey(const ArrayView<const double>& values, const ArrayView<const bool>& keep,
              int threads) {
  Survey total;
  for (const Survey& part : each_run<Survey>(values, keep, threads, survey_run)) merge(total, part);
  return total;
}

Survey copy_and_survey(const double* values, Index count, double* copy) {
  std::vector<Survey> parts(ceil_div(count, kGrain));
  parallel_ranges(count, kGrain, 0, [&](Index begin, Index end) {
    Survey part;
    for (Index first = begin; first < end; first += kRun) {
      double tail[kRun];
      const double* run = values + first;
      if (end - first < kRun) {
        std::fill(std::copy(run, values + end, tail), tail + kRun, 0.0);
        run = tail;
      }
      survey_run(part, run);
      std::copy_n(run, std::min(kRun, end - first), copy + first);
    }
    parts[begin / kGrain] = part;
  });
  Survey total;
  for (const Survey& part : parts) merge(total, part);
  return total;
}

std::uint64_t checksum(const ArrayView<const double>& values) {
  std::uint64_t total = 0;
  for (const auto part : each_run<std::uint64_t>(values, {}, 0, checksum_run)) mix(total, part);
  return total;
}

}  // namespace upwind
