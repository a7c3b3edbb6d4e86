// How the formulas see a vector of cells and their neighbours.
#pragma once

#include <limits>

#include "mpdata/kernel.hpp"
#include "runtime/vectors/unaligned.hpp"

namespace upwind::mpdata {
namespace {

// The density of a cell that is outside and gives nothing. It drops out of all bounds.
constexpr double kAbsent = std::numeric_limits<double>::quiet_NaN();
constexpr double kInfinity = std::numeric_limits<double>::infinity();

struct Shift {
  int planes, rows, columns;
};
constexpr Shift kHere{0, 0, 0};

UPWIND_INLINE Shift up(int axis, Shift from = kHere, int by = 1) {
  return {from.planes + (axis == 0 ? by : 0), from.rows + (axis == 1 ? by : 0),
          from.columns + (axis == 2 ? by : 0)};
}
UPWIND_INLINE Shift down(int axis, Shift from = kHere) { return up(axis, from, -1); }

// A place in the scratch memory of a tile. All offsets within a plane are constants.
// Unless kSized, every cell is inside and has a volume of 1; where that holds, the bits agree.
template <int kDimension, bool kSized>
struct Cells {
  static constexpr int kDim = kDimension;
  static constexpr bool kHasSizes = kSized;
  // Axes are taken from the first to the last, in steps that pass over those that are missing.
  static constexpr int kFirstAxis = kDim == 1 ? 2 : 0;
  static constexpr int kAxisStep = kDim == 2 ? 2 : 1;

  double* planes[3];  // The one before, this one, and the next.
  Index column;

  UPWIND_INLINE double* place(int quantity, Shift s = kHere) const {
    return planes[1 + s.planes] + column + (s.rows * kQuantities + quantity) * pitch(kDim) +
           s.columns;
  }
  UPWIND_INLINE Vec operator()(int quantity, Shift s = kHere) const {
    return read_once(place(quantity, s));
  }
  UPWIND_INLINE void set(int quantity, Vec value) const { write(place(quantity), value); }

  UPWIND_INLINE Vec per_volume(Vec amount) const {
    if constexpr (kSized) return amount * (*this)(kInverseVolume);
    return amount;
  }
  UPWIND_INLINE Vec if_inside(Vec value, double otherwise) const {
    if constexpr (kSized)
      return if_less(splat(0), (*this)(kInverseVolume), value, splat(otherwise));
    return value;
  }
  // The density of a neighbour, or `own` if it is absent.
  UPWIND_INLINE Vec rho_or(Shift s, Vec own) const {
    const Vec rho = (*this)(kRho, s);
    if constexpr (kSized) return if_less(splat(-kInfinity), rho, rho, own);
    return rho;
  }
};

template <class C, class Part>
UPWIND_INLINE Vec sum_over_axes(const Part& part) {
  Vec sum = part(C::kFirstAxis);
  UPWIND_UNROLL
  for (int axis = C::kFirstAxis + C::kAxisStep; axis < 3; axis += C::kAxisStep)
    sum = sum + part(axis);
  return sum;
}

// Of a quantity on the faces of a cell.
struct Around {
  Vec low[3], high[3];
};

// `shift` leads from a cell to where the quantity has its low face.
template <class C>
UPWIND_INLINE Around around(const C& c, int quantity, int shift) {
  Around faces;
  UPWIND_UNROLL
  for (int axis = C::kFirstAxis; axis < 3; axis += C::kAxisStep) {
    faces.low[axis] = c(quantity + axis, up(axis, kHere, shift));
    faces.high[axis] = c(quantity + axis, up(axis, kHere, shift + 1));
  }
  return faces;
}

// These three are per volume.
template <class C>
UPWIND_INLINE Vec entering(const C& c, const Around& f) {
  return c.per_volume(sum_over_axes<C>([&](int axis) UPWIND_INLINE_LAMBDA {
    return above_zero(f.low[axis]) - below_zero(f.high[axis]);
  }));
}

template <class C>
UPWIND_INLINE Vec leaving(const C& c, const Around& f) {
  return c.per_volume(sum_over_axes<C>([&](int axis) UPWIND_INLINE_LAMBDA {
    return above_zero(f.high[axis]) - below_zero(f.low[axis]);
  }));
}

template <class C>
UPWIND_INLINE Vec gain(const C& c, const Around& f) {
  return c.per_volume(
      sum_over_axes<C>([&](int axis) UPWIND_INLINE_LAMBDA { return f.low[axis] - f.high[axis]; }));
}

}  // namespace
}  // namespace upwind::mpdata
