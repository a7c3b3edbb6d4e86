#pragma once

#include "runtime/vectors/vector.hpp"
#include "stepper/kernel.hpp"

namespace upwind {
namespace {

// The cells of a patch that one tile covers in one step.
struct Box {
  Index first[3];
  Index size[3];
};

UPWIND_INLINE Index lesser(Index a, Index b) { return a < b ? a : b; }
UPWIND_INLINE Index greater(Index a, Index b) { return a > b ? a : b; }

UPWIND_INLINE double* at(const Packed& array, Index i, Index j, Index k) {
  return array.data + i * array.stride[0] + j * array.stride[1] + k * array.stride[2];
}

// The same array, indexed from the box's first cell.
UPWIND_INLINE Packed within(const Packed& array, const Box& box) {
  return {at(array, box.first[0], box.first[1], box.first[2]),
          {array.stride[0], array.stride[1], array.stride[2]}};
}

// The part of a box from `first` up to `end` along one axis.
UPWIND_INLINE Box slice(Box box, int axis, Index first, Index end) {
  box.first[axis] = first;
  box.size[axis] = end - first;
  return box;
}

template <int kCount, class Body>
UPWIND_INLINE void unrolled(const Body& body) {
  UPWIND_UNROLL
  for (int n = 0; n < kCount; ++n) body(n);
}

template <int kDim, class Body>
UPWIND_INLINE void each_axis(const Body& body) {
  unrolled<kDim>([&](int n) UPWIND_INLINE_LAMBDA { body(2 - n); });
}

template <int kDim, class Term>
UPWIND_INLINE Vec sum_over_axes(const Term& term) {
  Vec sum = term(2);
  unrolled<kDim - 1>([&](int n) UPWIND_INLINE_LAMBDA { sum = sum + term(1 - n); });
  return sum;
}

template <class Body>
UPWIND_INLINE void each_cell(const Index (&size)[3], const Body& body) {
  for (Index i = 0; i < size[0]; ++i)
    for (Index j = 0; j < size[1]; ++j)
      for (Index k = 0; k < size[2]; ++k) body(i, j, k);
}

}  // namespace
}  // namespace upwind
