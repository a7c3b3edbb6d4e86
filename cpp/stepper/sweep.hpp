// One step over one box: the loops around upwind_update.
#pragma once

#include "stepper/box.hpp"
#include "stepper/update.hpp"

namespace upwind {
namespace {

// All arrays are indexed from the box's first cell.
struct Sweep {
  Index size[3];
  Packed rho;
  Rates rates;
  Packed carry[3];  // Fluxes on the box's low side before the sweep, on its high side after it.
  double dt;
};

constexpr bool has_constant_rows(Donor donor) {
  return donor == Donor::kLow || donor == Donor::kHigh;
}

// Several rows at a time, so that the fluxes between them stay in registers.
template <int kDim, int kRows, Donor kDonor, Donor kLastDonor>
UPWIND_INLINE void sweep_rows(const Sweep& s, Index i, Index j) {
  constexpr bool kConstantRows = has_constant_rows(kDonor);
  double* const rho = at(s.rho, i, j, 0);
  const Index row = s.rho.stride[1];
  const Index plane = s.rho.stride[0];
  const Index carry_row = s.carry[0].stride[1];
  const double* rates[3] = {};
  double* carry[3] = {};
  Index rate_row[3] = {};
  UPWIND_UNROLL
  for (int axis = 3 - kDim; axis < 3; ++axis) {
    rates[axis] = at(s.rates.axis[axis], i, j, 0);
    rate_row[axis] = s.rates.axis[axis].stride[1];
    carry[axis] = at(s.carry[axis], i, j, 0);
  }
  const Vec dt = splat(s.dt);
  Vec along[kRows];
  Vec row_rate[kRows][3] = {};
  UPWIND_UNROLL
  for (int r = 0; r < kRows; ++r) {
    along[r] = load(carry[2] + r * kLanes);
    for (int a = 3 - kDim; kConstantRows && a < 3; ++a)
      row_rate[r][a] = load(rates[a] + r * rate_row[a]);
  }
  const auto column = [&](Index k) UPWIND_INLINE_LAMBDA {
    Vec rate[3] = {};
    Vec next[3] = {};
    Vec flux[3] = {};
    Vec here = load_once(rho + k);
    if constexpr (kDim > 1) flux[1] = load(carry[1] + k);
    UPWIND_UNROLL
    for (int r = 0; r < kRows; ++r) {
      double* const cell = rho + r * row + k;
      UPWIND_UNROLL
      for (int a = 3 - kDim; a < 3; ++a)
        rate[a] = kConstantRows ? row_rate[r][a] : load_once(rates[a] + r * rate_row[a] + k);
      next[2] = load(cell + kLanes);
      flux[2] = along[r];
      if constexpr (kDim > 1) next[1] = load_once(cell + row);
      if constexpr (kDim > 2) {
        next[0] = load(cell + plane);
        flux[0] = load(carry[0] + r * carry_row + k);
      }
      store(cell, upwind_update<kDim, kDonor, kLastDonor>(here, dt, rate, next, flux));
      if constexpr (kDim > 2) store(carry[0] + r * carry_row + k, flux[0]);
      here = next[1];
      along[r] = flux[2];
    }
    if constexpr (kDim > 1) store(carry[1] + k, flux[1]);
  };
  // Two columns per turn spare the register moves that hand `along` from one to the next.
  const Index end = s.size[2] * kLanes;
  Index k = 0;
  for (; k + kLanes < end; k += 2 * kLanes) {
    column(k);
    column(k + kLanes);
  }
  if (k < end) column(k);
  UPWIND_UNROLL
  for (int r = 0; r < kRows; ++r) store(carry[2] + r * kLanes, along[r]);
}

template <int kDim, Donor kDonor, Donor kLastDonor = kDonor>
UPWIND_NOINLINE void sweep(const Sweep& s) {
  // More rows would spill their pointers or rates, or be more streams than prefetchers follow.
  constexpr int kRowsIn2d = kManyRegisters && has_constant_rows(kDonor) ? 6 : 3;
  constexpr int kRows = kDim == 2 ? kRowsIn2d : kDim == 3 && kManyRegisters ? 3 : 1;
  for (Index i = 0; i < s.size[0]; ++i) {
    Index j = 0;
    for (; j + kRows <= s.size[1]; j += kRows) sweep_rows<kDim, kRows, kDonor, kLastDonor>(s, i, j);
    if constexpr (kRows > 1)
      for (; j < s.size[1]; ++j) sweep_rows<kDim, 1, kDonor, kLastDonor>(s, i, j);
  }
}

// kLow or kHigh if all faces of a 1D or 2D box on this axis agree, and that is cheap to find out.
UPWIND_INLINE Donor common_donor(const Sweep& s, int axis) {
  const Packed& rates = s.rates.axis[axis];
  if (rates.stride[2] != 0) return Donor::kBySign;
  int some = 0;
  int all = (1 << kLanes) - 1;
  for (Index j = 0, rows = rates.stride[1] == 0 ? 1 : s.size[1]; j < rows; ++j) {
    const int negative = negative_lanes(load(at(rates, 0, j, 0)));
    some |= negative;
    all &= negative;
  }
  if (some != 0 && all != (1 << kLanes) - 1) return Donor::kBySign;
  return (some == 0) == (s.dt >= 0) ? Donor::kLow : Donor::kHigh;
}

// Picks the loop. They all give the same numbers.
template <int kDim>
UPWIND_INLINE void step_box(const Sweep& s) {
  if constexpr (kDim < 3) {
    constexpr Donor kLow = Donor::kLow;
    constexpr Donor kHigh = Donor::kHigh;
    const Donor last = common_donor(s, 2);
    const Donor first = kDim == 2 ? common_donor(s, 1) : last;
    if (first == kLow && last == kLow) return sweep<kDim, kLow, kLow>(s);
    if (first == kLow && last == kHigh) return sweep<kDim, kLow, kHigh>(s);
    if (first == kHigh && last == kLow) return sweep<kDim, kHigh, kLow>(s);
    if (first == kHigh && last == kHigh) return sweep<kDim, kHigh, kHigh>(s);
  }
  return s.dt >= 0 ? sweep<kDim, Donor::kBySign>(s) : sweep<kDim, Donor::kAgainstSign>(s);
}

}  // namespace
}  // namespace upwind
