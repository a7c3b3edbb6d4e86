// One step over one box: the loops around upwind_update.
#pragma once

#include "stepper/kernel/ring.hpp"
#include "stepper/kernel/sums.hpp"

namespace upwind {
namespace {

constexpr bool has_constant_rows(Donor donor) {
  return donor == Donor::kLow || donor == Donor::kHigh;
}

// Calls column(k) with the offset of each vector of a row. Two per turn spare the register moves
// that hand values from one column to the next.
template <bool kTwoPerTurn, class Column>
UPWIND_INLINE void each_column(Index first_column, Index end_column, const Column& column) {
  const Index end = end_column * kLanes;
  Index k = first_column * kLanes;
  if constexpr (!kTwoPerTurn) {
    for (; k < end; k += kLanes) column(k);
  } else {
    for (; k + kLanes < end; k += 2 * kLanes) {
      column(k);
      column(k + kLanes);
    }
    if (k < end) column(k);
  }
}

// Several rows at a time, so that the fluxes between them stay in registers. They lie side by side
// along the first axis in use: in 3D each is then a stream of its own, which prefetchers can
// follow.
template <int kDim, int kRows, Cells kCells, Donor kDonor, Donor kLastDonor, Reading kReading>
UPWIND_INLINE void sweep_rows(const Sweep& sweep, Index i, Index j) {
  constexpr bool kConstantRows = has_constant_rows(kDonor);
  constexpr bool kSum = kReading == Reading::kSum;
  constexpr int kAcross = kDim == 3 ? 0 : 1;
  const Sweep s = sweep;  // A copy, which no store can change.
  const auto row = [&](const Packed& array, int r) UPWIND_INLINE_LAMBDA {
    return at(array, i, j, 0) + r * array.stride[kAcross];
  };
  const Update<kDim, kCells, kDonor, kLastDonor> update(sweep);
  const Vec factor = update.factor_of(s);
  const double* const next_row =
      kDim == 3 && i + kRows == s.size[0] ? at(s.beyond[0], 0, j, 0) : row(s.rho, kRows);
  const bool closes_rings = kDim == 3 && s.patch->sweeps_close_rings;
  const Sum<kDim, kRows, kReading> sum(sweep, i, j, s.patch->summands);
  const double* beside[kRows];
  Vec here[kRows];
  Vec along[kRows];
  Vec row_rate[kRows][3] = {};
  unrolled<kRows>([&](int r) UPWIND_INLINE_LAMBDA {
    if constexpr (kDim == 3)
      beside[r] = j + 1 == s.size[1] ? at(s.beyond[1], i + r, 0, 0) : at(s.rho, i + r, j + 1, 0);
    if (closes_rings) {
      close_ring<1>(*s.patch, row(s.rho, r));
      const Vec rate = rate_at(s, 2, i + r, j, -1);
      const Vec low = load(row(s.rho, r) - kLanes);
      const Vec high = load(row(s.rho, r));
      along[r] = is_plain(kCells) ? upwind_flux<kLastDonor>(rate, rate, low, high)
                                  : tracer_flux(sweep, 2, i + r, j, -1, low, high);
    } else {
      along[r] = load(row(s.carry[2], r));
    }
    here[r] = load(row(s.rho, r));
    for (int a = 3 - kDim; kConstantRows && a < 3; ++a)
      row_rate[r][a] = load(row(s.rates.axis[a], r));
  });
  each_column<kTuned && is_plain(kCells) && !kSum>(0, s.size[2], [&](Index k) UPWIND_INLINE_LAMBDA {
    if constexpr (kSum) sum.read(k, row_rate);
    Vec rate[3] = {};
    Vec next[3] = {};
    Vec flux[3] = {};
    if constexpr (kDim > 1) flux[kAcross] = load(row(s.carry[kAcross], 0) + k);
    unrolled<kRows>([&](int r) UPWIND_INLINE_LAMBDA {
      double* const cell = row(s.rho, r) + k;
      UPWIND_UNROLL
      for (int a = 3 - kDim; a < 3; ++a) {
        if constexpr (kReading == Reading::kPair)
          rate[a] = sum.rate(a, r, k);
        else
          rate[a] = kConstantRows || kSum ? row_rate[r][a] : load_once(row(s.rates.axis[a], r) + k);
      }
      next[2] = load_once(cell + kLanes);
      flux[2] = along[r];
      if constexpr (kDim > 1) next[kAcross] = r + 1 < kRows ? here[r + 1] : load(next_row + k);
      if constexpr (kDim > 2) {
        next[1] = load(beside[r] + k);
        flux[1] = load(row(s.carry[1], r) + k);
      }
      const Place place{kDim == 3 ? i + r : i, kDim == 3 ? j : j + r, k};
      store(cell, update(place, here[r], factor, rate, rate, next, flux));
      if constexpr (kDim > 2) store(row(s.carry[1], r) + k, flux[1]);
      here[r] = next[2];
      along[r] = flux[2];
    });
    if constexpr (kDim > 1) store(row(s.carry[kAcross], 0) + k, flux[kAcross]);
  });
  if (closes_rings) return;
  unrolled<kRows>([&](int r) UPWIND_INLINE_LAMBDA { store(row(s.carry[2], r), along[r]); });
}

template <int kDim, int kRows, Cells kCells, Donor kDonor, Donor kLastDonor, Reading kReading>
UPWIND_INLINE void sweep_layer(const Sweep& s, Index first) {
  if constexpr (kDim < 3)
    sweep_rows<kDim, kRows, kCells, kDonor, kLastDonor, kReading>(s, 0, first);
  if constexpr (kDim == 3)
    for (Index j = 0; j < s.size[1]; ++j)
      sweep_rows<kDim, kRows, kCells, kDonor, kLastDonor, kReading>(s, first, j);
}

template <int kDim, Cells kCells, Donor kDonor, Donor kLastDonor,
          Reading kReading = Reading::kPlain>
UPWIND_NOINLINE void sweep(const Sweep& s) {
  // More rows would spill their pointers or rates, or be more streams than prefetchers follow.
  constexpr int kRows = kDim == 1 ? 1 : kDim == 2 && !is_sum(kReading) && is_plain(kCells) ? 3 : 2;
  const Index count = s.size[kDim == 3 ? 0 : 1];
  Index first = 0;
  for (; first + kRows <= count; first += kRows)
    sweep_layer<kDim, kRows, kCells, kDonor, kLastDonor, kReading>(s, first);
  if constexpr (kRows > 1)
    for (; first < count; ++first)
      sweep_layer<kDim, 1, kCells, kDonor, kLastDonor, kReading>(s, first);
}

}  // namespace
}  // namespace upwind
