#pragma once

#include <vector>

#include "series/kernel.hpp"

namespace upwind::series {

// The fastest that this processor can run.
const Kernel& widest();

// outputs[k] = sum over j of matrix[k][j] * inputs[j], which may be the same arrays. An entry gets
// the same bits wherever it lies, so that the division among ranks does not matter.
void recombine(const double* matrix, Coefficients inputs, const std::vector<double*>& outputs,
               Index size);

}  // namespace upwind::series
