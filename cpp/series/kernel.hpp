// The loops over the coefficients of a series. They fuse no products, so that every instruction set
// gives the same bits.
#pragma once

#include <cstddef>

namespace upwind::series {

using Index = std::ptrdiff_t;

constexpr Index kMostCoefficients = 24;

struct Coefficients {
  const double* const* arrays;
  Index count;
};

struct Kernel {
  const char* name;
  // For the entries from `first` up to `end`.
  void (*recombine)(const double* matrix, Coefficients inputs, double* const* outputs, Index rows,
                    Index first, Index end);
  bool (*follows)(const double* weights, Coefficients series, const double* values, Index size,
                  double limit);
};

extern const Kernel portable_kernel, baseline_kernel, avx2_kernel, avx512_kernel;

}  // namespace upwind::series
