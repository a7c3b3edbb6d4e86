// Two steps of a 2D box in one pass. The second trails the first by one row and one column, and
// takes its densities from registers:
//
//     row  2    . 1
//     row  1    2 1       The cells that steps 1 and 2 update in one turn.
//     row  0    2 1
//     row -1    2 .
#pragma once

#include "stepper/kernel/stretches.hpp"
#include "stepper/kernel/sweep.hpp"

namespace upwind {
namespace {

constexpr int kDoubleSweepRows = kManyRegisters ? 3 : 2;
// Passes over more arrays wait for L2. With more rows, they read the row behind them less often.
constexpr int kRowsWithMoreArrays = kManyRegisters ? 4 : 2;

// `then` has the same terms as `first`, and its box lies one cell further back.
template <int kRows, Cells kCells, Donor kDonor, Donor kLastDonor, Reading kReading>
UPWIND_INLINE void double_sweep_rows(const Sweep& first, const Sweep& then, Index j) {
  constexpr bool kConstantRows = has_constant_rows(kDonor);
  constexpr bool kSum = kReading == Reading::kSum;
  constexpr bool kKeepsRates =
      kManyRegisters && !kConstantRows && is_plain(kCells) && !is_sum(kReading);
  constexpr bool kTwoPerTurn = kTuned && is_plain(kCells) && !kSum;
  Summand* const room = first.patch->summands;
  using Rows = Sum<2, kRows, kReading>;
  Rows sums[2] = {{first, 0, j, room}, {then, 0, j, room + first.patch->term_count}};
  if constexpr (kReading == Reading::kPair) sums[1] = sums[0].behind(then);
  const Packed rho = first.rho;
  Rates rates = first.rates;
  for (int a = 1; a < 3; ++a) rates.axis[a] = reaching_back(rates.axis[a]);
  const Update<2, kCells, kDonor, kLastDonor> update(first);
  const Vec factor[2] = {update.factor_of(first), update.factor_of(then)};
  double* const below[2] = {first.carry[1].data, then.carry[1].data};
  double* const behind[2] = {first.carry[2].data + j * kLanes, then.carry[2].data + j * kLanes};
  const Index count = first.size[2];
  Vec along[2][kRows];
  Vec above[2][kRows];  // The densities one row above those that a step updates.
  // From row -1 on: constant rates, or those that the first step had in the turn before.
  Vec kept[kRows + 1][3] = {};
  unrolled<2>([&](int t) UPWIND_INLINE_LAMBDA {
    unrolled<kRows>([&](int r) UPWIND_INLINE_LAMBDA {
      along[t][r] = load(behind[t] + r * kLanes);
      above[t][r] = load(at(rho, 0, j - t + r + 1, -t));
    });
  });
  const auto rate_of = [&](int axis, int r, Index k)
                           UPWIND_INLINE_LAMBDA { return at(rates.axis[axis], 0, j + r, 0) + k; };
  Vec sign[3] = {};
  const auto turn = [&](Index k, bool uniform) UPWIND_INLINE_LAMBDA {
    Vec ahead[kRows];  // `above` of the next turn: from memory, then from the first step.
    unrolled<kRows>([&](int r) UPWIND_INLINE_LAMBDA {
      ahead[r] = load_once(at(rho, 0, j + r + 1, 0) + k + kLanes);
    });
    Vec fresh[kRows][3] = {};
    unrolled<2>([&](int t) UPWIND_INLINE_LAMBDA {
      const Index column = k - t * kLanes;
      Vec rate[3] = {};
      Vec next[3] = {};
      Vec flux[3] = {};
      if constexpr (kSum) sums[t].read(k, fresh);
      Vec here = load_once(at(rho, 0, j - t, 0) + column);
      next[2] = load(at(rho, 0, j - t, 0) + column + kLanes);
      flux[1] = load(below[t] + k);
      unrolled<kRows>([&](int r) UPWIND_INLINE_LAMBDA {
        UPWIND_UNROLL
        for (int a = 1; a < 3; ++a) {
          if constexpr (kReading == Reading::kPair) fresh[r][a] = sums[t].rate(a, r, k);
          if constexpr (is_sum(kReading)) {
            rate[a] = sign[a] = fresh[r][a];
            continue;
          }
          const bool known = kConstantRows || (kKeepsRates && t == 1 && r > 0);
          const double* const face = rate_of(a, r - t, column);
          rate[a] = uniform ? load(face) : known ? kept[r + 1 - t][a] : load_once(face);
          if (uniform) continue;
          sign[a] = rate[a];
          if (t == 0) fresh[r][a] = rate[a];
          if (t == 1 && r > 0 && kKeepsRates) kept[r][a] = fresh[r - 1][a];
        }
        next[1] = above[t][r];
        flux[2] = along[t][r];
        const Vec updated = update({0, j + r - t, column}, here, factor[t], rate, sign, next, flux);
        // The first step's top row is the second step's bottom row in the next pass.
        if (t == 1 || r == kRows - 1) store(at(rho, 0, j - t + r, 0) + column, updated);
        along[t][r] = flux[2];
        here = next[1];
        next[2] = above[t][r] = ahead[r];
        ahead[r] = updated;
      });
      store(below[t] + k, flux[1]);
    });
  };
  const auto mixed = [&](Index begin, Index end) UPWIND_INLINE_LAMBDA {
    unrolled<kRows + 1>([&](int r) UPWIND_INLINE_LAMBDA {
      for (int a = 1; a < 3; ++a) kept[r][a] = load(rate_of(a, r - 1, (begin - 1) * kLanes));
    });
    each_column<kTwoPerTurn>(begin, end, [&](Index k) UPWIND_INLINE_LAMBDA { turn(k, false); });
  };
  const auto uniform = [&](Index begin, Index end) UPWIND_INLINE_LAMBDA {
    for (int a = 1; a < 3; ++a) sign[a] = load(rate_of(a, 0, begin * kLanes));
    each_column<kTwoPerTurn>(begin, end, [&](Index k) UPWIND_INLINE_LAMBDA { turn(k, true); });
  };
  if constexpr (kReading == Reading::kInStretches)
    each_stretch(rates.stretches, j, count, mixed, uniform);
  else
    mixed(0, count);
  unrolled<kRows>([&](int r) UPWIND_INLINE_LAMBDA {
    store(at(rho, 0, j + r, count - 1), above[1][r]);
    for (int t = 0; t < 2; ++t) store(behind[t] + r * kLanes, along[t][r]);
  });
}

template <Cells kCells, Donor kDonor, Donor kLastDonor, Reading kReading = Reading::kPlain>
UPWIND_NOINLINE void double_sweep(const Sweep& first, const Sweep& then) {
  if constexpr (kUsesStretches && is_plain(kCells) && kReading == Reading::kPlain &&
                !has_constant_rows(kDonor))
    if (first.rates.stretches.rows != nullptr)
      return double_sweep<kCells, kDonor, kLastDonor, Reading::kInStretches>(first, then);
  constexpr int kRows =
      is_plain(kCells) && !is_sum(kReading) ? kDoubleSweepRows : kRowsWithMoreArrays;
  constexpr Reading kOfLastRows = is_sum(kReading) ? kReading : Reading::kPlain;
  Index j = 0;
  for (; j + kRows <= first.size[1]; j += kRows)
    double_sweep_rows<kRows, kCells, kDonor, kLastDonor, kReading>(first, then, j);
  for (; j < first.size[1]; ++j)
    double_sweep_rows<1, kCells, kDonor, kLastDonor, kOfLastRows>(first, then, j);
}

}  // namespace
}  // namespace upwind
