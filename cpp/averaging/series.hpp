// Arrays as the coefficients of a series in time.
#pragma once

#include <vector>

#include "runtime/array_view.hpp"

namespace upwind {

constexpr Index kMostCoefficients = 24;

// outputs[k] = sum over j of matrix[k][j] * inputs[j], which may be the same arrays. An entry gets
// the same bits wherever it lies, so that the division among ranks does not matter.
void recombine(const double* matrix, const std::vector<const double*>& inputs,
               const std::vector<double*>& outputs, Index size);

// Whether the series stays within `limit` of the values. Those that are not finite count as 0.
bool follows(const double* weights, const std::vector<const double*>& coefficients,
             const double* values, Index size, double limit);

}  // namespace upwind
