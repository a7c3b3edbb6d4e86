#pragma once

#include "runtime/array_view.hpp"

namespace upwind {

// Finds features in evenly spaced samples, given as values[line, sample].
//
// The eighth difference of a smooth function grows 256-fold when its stride doubles. It grows far
// less at a jump or a kink, and at a bump that is no more than a few strides wide:
//
//   stride 1            o o o o X o o o o
//   stride 2    o   o   o   o   o   o   o   o   o      and its neighbours
//
// strides[line, sample] gets the least power of two at which that happens there, or infinity.
// Differences of less than `noise`, in units of the values, are ignored.
void find_features(const double* values, Index lines, Index samples, double noise, float* strides);

}  // namespace upwind
