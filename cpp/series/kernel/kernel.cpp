// Compiled once for each instruction set.
#include "series/kernel.hpp"

#include "runtime/prefetch.hpp"
#include "runtime/vectors/unaligned.hpp"

namespace upwind::series {
namespace {

constexpr int kVectors = 4;
constexpr Index kBlock = Index{kVectors} * kLanes;
constexpr Index kAhead = 128;  // There are more streams than the processor follows by itself.

UPWIND_INLINE void sum_block(const double* weights, Coefficients series, Index first,
                             Vec (&sums)[kVectors]) {
  for (Vec& sum : sums) sum = splat(0);
  for (Index j = 0; j < series.count; ++j) {
    if (weights[j] == 0) continue;
    UPWIND_UNROLL
    for (Index v = 0; v < kVectors; ++v)
      sums[v] = sums[v] + splat(weights[j]) * read(series.arrays[j] + first + v * kLanes);
  }
}

double sum_one(const double* weights, Coefficients series, Index entry) {
  double sum = 0;
  for (Index j = 0; j < series.count; ++j)
    if (weights[j] != 0) sum += weights[j] * series.arrays[j][entry];
  return sum;
}

void recombine(const double* matrix, Coefficients inputs, double* const* outputs, Index rows,
               Index first, Index end) {
  for (; first + kBlock <= end; first += kBlock) {
    for (Index j = 0; first + kAhead + kBlock <= end && j < inputs.count; ++j)
      for (Index i = 0; i < kBlock; i += 8) prefetch(inputs.arrays[j] + first + kAhead + i);
    Vec sums[kMostCoefficients][kVectors];
    for (Index k = 0; k < rows; ++k) sum_block(matrix + k * inputs.count, inputs, first, sums[k]);
    for (Index k = 0; k < rows; ++k)
      for (Index v = 0; v < kVectors; ++v) write(outputs[k] + first + v * kLanes, sums[k][v]);
  }
  for (; first < end; ++first) {
    double sums[kMostCoefficients];
    for (Index k = 0; k < rows; ++k) sums[k] = sum_one(matrix + k * inputs.count, inputs, first);
    for (Index k = 0; k < rows; ++k) outputs[k][first] = sums[k];
  }
}

bool follows(const double* weights, Coefficients series, const double* values, Index size,
             double limit) {
  int misses = 0;
  Index first = 0;
  for (; first + kBlock <= size; first += kBlock) {
    Vec sums[kVectors];
    sum_block(weights, series, first, sums);
    for (Index v = 0; v < kVectors; ++v) {
      const Vec value = read(values + first + v * kLanes);
      const Vec gap = if_less(value * splat(0), splat(1), value, splat(0)) - sums[v];
      misses |= negative_lanes(splat(limit) - gap) | negative_lanes(splat(limit) + gap);
    }
  }
  for (; first < size; ++first) {
    const double gap =
        (values[first] * 0 < 1 ? values[first] : 0) - sum_one(weights, series, first);
    misses |= gap > limit || gap < -limit ? 1 : 0;
  }
  return misses == 0;
}

}  // namespace

const Kernel UPWIND_KERNEL = {kName, recombine, follows};

}  // namespace upwind::series
