#include "averaging/weigh.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <utility>

#include "runtime/simd.hpp"
#include "runtime/threads.hpp"

namespace upwind {
namespace {

constexpr Index kRun = 256;  // Cells weighed together, in vector registers.
constexpr Index kSamplesPerTask = 1 << 14;

struct Run {
  double mean[kRun];  // Relative to `base`.
  double error[3][kRun];
  const double* base;
};

// One line of nodes in each of `length` cells. Samples count relative to `base`, so that the mean
// of a constant is that constant exactly. The first line sets the sums, and others add to them.
template <int kNodes, bool kFirst>
void weigh_line(const double* line, Index stride, const double* base, Index length,
                const Rule& rule, double weight, double share, double* mean, double* error) {
  constexpr int kPairs = (kNodes + 1) / 2;
  double weights[kPairs];
  double even[kPairs];
  double odd[kPairs];
  for (int q = 0; q < kPairs; ++q) {
    const double half = 2 * q + 1 == kNodes ? 0.5 : 1;  // The middle node is its own mirror image.
    weights[q] = half * weight * rule.weights[q];
    even[q] = half * share * rule.even_null[q];
    odd[q] = half * share * rule.odd_null[q];
  }
  UPWIND_SIMD()
  for (Index c = 0; c < length; ++c) {
    double sum = -0.0;  // Adding to this zero needs no instruction.
    double even_sum = -0.0;
    double odd_sum = -0.0;
    for (int q = 0; q < kPairs; ++q) {
      const double left = line[q * stride + c];
      const double right = line[(kNodes - 1 - q) * stride + c];
      const double pair = (left + right) - 2 * base[c];
      sum += weights[q] * pair;
      even_sum += even[q] * pair;
      if (2 * q + 1 < kNodes) odd_sum += odd[q] * (left - right);
    }
    mean[c] = (kFirst ? 0.0 : mean[c]) + sum;
    error[c] = (kFirst ? -0.0 : error[c]) + (std::abs(even_sum) + std::abs(odd_sum));
  }
}

template <bool kFirst, int... kCounts>
auto line_weigher(int nodes, std::integer_sequence<int, kCounts...> /*counts*/) {
  return std::array{&weigh_line<kCounts + 1, kFirst>...}[nodes - 1];
}

// Unless `by_axis`, all errors are summed in run.error[0].
void weigh_run(const Samples& samples, const Rule& rule, const double* first, Index length,
               bool by_axis, Run& run) {
  constexpr auto kCounts = std::make_integer_sequence<int, kMostNodes>();
  auto weigh = line_weigher<true>(rule.nodes, kCounts);
  const Index3& nodes = samples.nodes;
  const Index3& stride = samples.node_stride;
  const double* base = first;
  for (int a = 0; a < 3; ++a) base += nodes[a] / 2 * stride[a];
  for (int a = 0; by_axis && a < 3; ++a) std::fill_n(run.error[a], length, 0.0);
  if (volume(nodes) == 1)
    for (double* sums : {run.mean, run.error[0]}) std::fill_n(sums, length, 0.0);
  bool mean_is_done = false;
  for (int a = 0; a < 3; ++a) {
    if (nodes[a] == 1) continue;
    const int b = (a + 1) % 3;
    const int c = (a + 2) % 3;
    for (Index i = 0; i < nodes[b]; ++i) {
      for (Index j = 0; j < nodes[c]; ++j) {
        const double weight =
            (nodes[b] > 1 ? rule.weights[i] : 1) * (nodes[c] > 1 ? rule.weights[j] : 1);
        weigh(first + i * stride[b] + j * stride[c], stride[a], base, length, rule,
              mean_is_done ? 0 : weight, 1.0 / (nodes[b] * nodes[c]), run.mean,
              run.error[by_axis ? a : 0]);
        weigh = line_weigher<false>(rule.nodes, kCounts);
      }
    }
    mean_is_done = true;
  }
  run.base = base;
}

// Calls body(run, i, j, k, length) for runs of cells along the last axis.
template <class Body>
void each_run(const Samples& samples, const Rule& rule, bool by_axis, const Body& body) {
  const Index3& shape = samples.cells.shape;
  const Index per_row = ceil_div(shape[2], kRun);
  const Index grain = ceil_div(kSamplesPerTask, std::min(shape[2], kRun) * volume(samples.nodes));
  parallel_ranges(shape[0] * shape[1] * per_row, grain, 0, [&](Index begin, Index end) {
    Run run;
    for (Index n = begin; n < end; ++n) {
      const Index i = n / per_row / shape[1];
      const Index j = n / per_row % shape[1];
      const Index k = n % per_row * kRun;
      const Index length = std::min(kRun, shape[2] - k);
      weigh_run(samples, rule, &samples.cells(i, j, k), length, by_axis, run);
      body(run, i, j, k, length);
    }
  });
}

}  // namespace

std::vector<Index> weigh_cells(const Samples& samples, const Rule& rule, double tolerance,
                               double typical, const ArrayView<double>& means) {
  const Index3& shape = samples.cells.shape;
  std::vector<char> in_doubt(volume(shape));
  std::atomic<bool> any_doubt{false};
  each_run(samples, rule, false, [&](const Run& run, Index i, Index j, Index k, Index length) {
    double* const out = &means(i, j, k);
    const auto settled = [&run, tolerance, typical](Index c, double mean) {
      const double size = std::abs(mean) > typical ? std::abs(mean) : typical;
      return run.error[0][c] + (mean - mean) <= tolerance * size;
    };
    double doubts = 0;
    UPWIND_SIMD(reduction(+ : doubts))
    for (Index c = 0; c < length; ++c) {
      const double mean = run.mean[c] + run.base[c];
      out[c] = mean;
      doubts += settled(c, mean) ? 0.0 : 1.0;
    }
    if (doubts == 0) return;
    any_doubt = true;
    char* const flags = &in_doubt[(i * shape[1] + j) * shape[2] + k];
    for (Index c = 0; c < length; ++c) flags[c] = static_cast<char>(!settled(c, out[c]));
  });
  std::vector<Index> doubtful;
  for (auto cell = in_doubt.begin();
       any_doubt && (cell = std::find(cell, in_doubt.end(), 1)) != in_doubt.end(); ++cell)
    doubtful.push_back(cell - in_doubt.begin());
  return doubtful;
}

void weigh_boxes(const Samples& samples, const Rule& rule, double* means, double* errors) {
  const Index count = samples.cells.shape[2];
  each_run(samples, rule, true,
           [&](const Run& run, Index /*i*/, Index /*j*/, Index k, Index length) {
             for (Index c = 0; c < length; ++c) means[k + c] = run.mean[c] + run.base[c];
             for (int a = 0; a < 3; ++a) std::copy_n(run.error[a], length, errors + a * count + k);
           });
}

}  // namespace upwind
