#include "runtime/survey.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <vector>

#include "runtime/threads.hpp"

namespace upwind {
namespace {

constexpr Index kGrain = Index{1} << 16;
constexpr Index kRun = 256;  // Summed apart, which keeps the rounding error small.
constexpr std::uint64_t kMagnitude = ~std::uint64_t{0} >> 1U;
constexpr std::uint64_t kInfinity = std::uint64_t{0x7ff} << 52U;

template <class To, class From>
To bits_as(From from) {
  To to;
  std::memcpy(&to, &from, sizeof to);
  return to;
}

void merge(Survey& total, const Survey& part) {
  total.finite = total.finite && part.finite;
  total.largest = std::max(total.largest, part.largest);
  total.sum += part.sum;
  total.checksum = total.checksum * 0x9e3779b97f4a7c15U + part.checksum;
}

// Magnitudes order like their bit patterns, with infinity and NaN on top.
template <class Kept>
Survey survey_run(const double* values, Index step, Index length, const Kept& kept) {
  std::uint64_t largest = 0;
  std::uint64_t running = 0;
  Survey result;
  for (Index k = 0; k < length; ++k) {
    const auto bits = bits_as<std::uint64_t>(values[k * step]);
    const std::uint64_t magnitude = bits & kMagnitude;
    running += bits ^ bits >> 32U;
    result.checksum += running;
    if (kept(k)) {
      largest = std::max(largest, magnitude);
      result.sum += values[k * step];
    }
  }
  result.finite = largest < kInfinity;
  result.largest = bits_as<double>(largest);
  return result;
}

}  // namespace

Survey survey(const ArrayView<const double>& values, const ArrayView<const bool>& keep,
              int threads) {
  const Index3& shape = values.shape;
  std::vector<Survey> parts(ceil_div(volume(shape), kGrain));
  parallel_ranges(volume(shape), kGrain, threads, [&](Index begin, Index end) {
    Survey part;
    for (Index flat = begin, length = 0; flat < end; flat += length) {
      const Index i = flat / shape[2] / shape[1];
      const Index j = flat / shape[2] % shape[1];
      const Index k = flat % shape[2];
      length = std::min({shape[2] - k, end - flat, kRun});
      const double* run = &values(i, j, k);
      if (keep.data == nullptr) {
        merge(part, survey_run(run, values.stride[2], length, [](Index) { return true; }));
      } else {
        const bool* kept = &keep(i, j, k);
        merge(part, survey_run(run, values.stride[2], length,
                               [&](Index n) { return kept[n * keep.stride[2]]; }));
      }
    }
    parts[begin / kGrain] = part;
  });
  Survey total;
  for (const Survey& part : parts) merge(total, part);
  return total;
}

}  // namespace upwind
