#include "averaging/weigh.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "runtime/threads.hpp"

namespace upwind {
namespace {

constexpr Index kRun = 256;  // Cells weighed together, in vector registers.
constexpr Index kSamplesPerTask = 1 << 14;

struct Run {
  double mean[kRun];
  double error[3][kRun];
};

// One line of nodes in each of `length` cells. Samples count relative to `base`, so that the mean
// of a constant is that constant exactly.
template <int kNodes>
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
#pragma omp simd
  for (Index c = 0; c < length; ++c) {
    double sum = 0;
    double even_sum = 0;
    double odd_sum = 0;
    for (int q = 0; q < kPairs; ++q) {
      const double left = line[q * stride + c];
      const double right = line[(kNodes - 1 - q) * stride + c];
      const double pair = (left + right) - 2 * base[c];
      sum += weights[q] * pair;
      even_sum += even[q] * pair;
      odd_sum += odd[q] * (left - right);
    }
    mean[c] += sum;
    error[c] += std::abs(even_sum) + std::abs(odd_sum);
  }
}

template <int... kCounts>
auto line_weigher(int nodes, std::integer_sequence<int, kCounts...> /*counts*/) {
  return std::array{&weigh_line<kCounts + 1>...}[nodes - 1];
}

void weigh_run(const Samples& samples, const Rule& rule, const double* first, Index length,
               Run& run) {
  const auto weigh = line_weigher(rule.nodes, std::make_integer_sequence<int, kMostNodes>());
  const Index3& nodes = samples.nodes;
  const Index3& stride = samples.node_stride;
  const double* base = first;
  for (int a = 0; a < 3; ++a) base += nodes[a] / 2 * stride[a];
  std::fill_n(run.mean, length, 0.0);
  bool mean_is_done = false;
  for (int a = 0; a < 3; ++a) {
    std::fill_n(run.error[a], length, 0.0);
    if (nodes[a] == 1) continue;
    const int b = (a + 1) % 3;
    const int c = (a + 2) % 3;
    for (Index i = 0; i < nodes[b]; ++i) {
      for (Index j = 0; j < nodes[c]; ++j) {
        const double weight =
            (nodes[b] > 1 ? rule.weights[i] : 1) * (nodes[c] > 1 ? rule.weights[j] : 1);
        weigh(first + i * stride[b] + j * stride[c], stride[a], base, length, rule,
              mean_is_done ? 0 : weight, 1.0 / (nodes[b] * nodes[c]), run.mean, run.error[a]);
      }
    }
    mean_is_done = true;
  }
  for (Index c = 0; c < length; ++c) run.mean[c] += base[c];
}

// Calls body(run, i, j, k, length) for runs of cells along the last axis.
template <class Body>
void each_run(const Samples& samples, const Rule& rule, const Body& body) {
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
      weigh_run(samples, rule, &samples.cells(i, j, k), length, run);
      body(run, i, j, k, length);
    }
  });
}

}  // namespace

std::vector<Index> weigh_cells(const Samples& samples, const Rule& rule, double tolerance,
                               double typical, const ArrayView<double>& means) {
  const Index3& shape = samples.cells.shape;
  std::vector<char> settled(volume(shape));
  each_run(samples, rule, [&](const Run& run, Index i, Index j, Index k, Index length) {
    char* const flags = &settled[(i * shape[1] + j) * shape[2] + k];
    double* const out = &means(i, j, k);
    const Index step = means.stride[2];
    const double floor = typical;
    const double relative = tolerance;
    for (Index c = 0; c < length; ++c) {
      const double mean = run.mean[c];
      const double error = run.error[0][c] + run.error[1][c] + run.error[2][c] + (mean - mean);
      out[c * step] = mean;
      flags[c] = static_cast<char>(error <= relative * std::max(std::abs(mean), floor));
    }
  });
  std::vector<Index> doubtful;
  for (auto cell = settled.begin(); (cell = std::find(cell, settled.end(), 0)) != settled.end();
       ++cell)
    doubtful.push_back(cell - settled.begin());
  return doubtful;
}

void weigh_boxes(const Samples& samples, const Rule& rule, double* means, double* errors) {
  const Index count = samples.cells.shape[2];
  each_run(samples, rule, [&](const Run& run, Index /*i*/, Index /*j*/, Index k, Index length) {
    std::copy_n(run.mean, length, means + k);
    for (int a = 0; a < 3; ++a) std::copy_n(run.error[a], length, errors + a * count + k);
  });
}

}  // namespace upwind
