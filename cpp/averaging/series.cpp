#include "averaging/series.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "runtime/simd.hpp"
#include "runtime/threads.hpp"

namespace upwind {
namespace {

constexpr Index kInRegisters = 16;
constexpr Index kBlock = 8 * kInRegisters;  // Of every input and output, which then fit in L1.
constexpr Index kGrain = 256 * kBlock;

template <Index kWidth>
void sum_some(const double* weights, const std::vector<const double*>& arrays, Index first,
              double* out) {
  double sums[kWidth] = {};
  for (std::size_t j = 0; j < arrays.size(); ++j) {
    const double weight = weights[j];
    if (weight == 0) continue;
    const double* const in = arrays[j] + first;
    UPWIND_SIMD()
    for (Index i = 0; i < kWidth; ++i) sums[i] += weight * in[i];
  }
  std::copy_n(sums, kWidth, out);
}

void sum_block(const double* weights, const std::vector<const double*>& arrays, Index first,
               Index count, double* out) {
  Index i = 0;
  for (; i + kInRegisters <= count; i += kInRegisters)
    sum_some<kInRegisters>(weights, arrays, first + i, out + i);
  for (; i < count; ++i) sum_some<1>(weights, arrays, first + i, out + i);
}

}  // namespace

void recombine(const double* matrix, const std::vector<const double*>& inputs,
               const std::vector<double*>& outputs, Index size) {
  parallel_ranges(size, kGrain, 0, [&](Index begin, Index end) {
    double sums[kMostCoefficients][kBlock];
    for (Index first = begin; first < end; first += kBlock) {
      const Index count = std::min(kBlock, end - first);
      for (std::size_t k = 0; k < outputs.size(); ++k)
        sum_block(matrix + k * inputs.size(), inputs, first, count, sums[k]);
      for (std::size_t k = 0; k < outputs.size(); ++k)
        std::copy_n(sums[k], count, outputs[k] + first);
    }
  });
}

bool follows(const double* weights, const std::vector<const double*>& coefficients,
             const double* values, Index size, double limit) {
  double misses = 0;
  for (Index first = 0; first < size; first += kBlock) {
    const Index count = std::min(kBlock, size - first);
    double sums[kBlock];
    sum_block(weights, coefficients, first, count, sums);
    UPWIND_SIMD(reduction(+ : misses))
    for (Index i = 0; i < count; ++i) {
      const double value = values[first + i];
      const double counted = std::abs(value) <= std::numeric_limits<double>::max() ? value : 0.0;
      misses += std::abs(counted - sums[i]) <= limit ? 0.0 : 1.0;
    }
  }
  return misses == 0;
}

}  // namespace upwind
