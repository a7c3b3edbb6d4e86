// Most fields change sign in few places. Between those, a 2D sweep finds the upwind sides once for
// a whole stretch of columns, and not for every face.
#pragma once

#include "stepper/kernel/box.hpp"

namespace upwind {
namespace {

// Elsewhere the choice of a side reads the sign for free.
constexpr bool kUsesStretches = kManyRegisters;

// The signs in column k of the rows that a pass from row j on reads, or -1 if those rows disagree.
template <int kRows>
UPWIND_INLINE int common_signs(const Rates& rates, Index j, Index k) {
  const auto signs = [&](Index row) UPWIND_INLINE_LAMBDA {
    return negative_lanes(load(at(rates.axis[1], 0, row, k))) << kLanes |
           negative_lanes(load(at(rates.axis[2], 0, row, k)));
  };
  const int below = signs(j - 1);
  int differences = 0;
  unrolled<kRows>([&](int r) UPWIND_INLINE_LAMBDA { differences |= below ^ signs(j + r); });
  return differences == 0 ? below : -1;
}

template <int kRows>
void find_stretches(const Rates& rates, Index rows, Index columns) {
  for (Index j = 1; j + kRows <= rows; ++j) {
    Stretch* found = rates.stretches.rows + j * rates.stretches.stride;
    int held = -1;
    for (Index k = 0, first = 0; k <= columns; ++k) {
      const int signs = k < columns ? common_signs<kRows>(rates, j, k) : -1;
      if (signs == held) continue;
      if (held >= 0 && k - first >= kShortestStretch) *found++ = {first, k};
      first = k + 1;  // A pass also reads the column before.
      held = signs;
    }
  }
}

// Calls mixed(first, end) and uniform(first, end) by turns, for all `count` columns of row j.
template <class Mixed, class Uniform>
UPWIND_INLINE void each_stretch(const Stretches& stretches, Index j, Index count,
                                const Mixed& mixed, const Uniform& uniform) {
  const Stretch* next = stretches.rows + j * stretches.stride;
  while (next->end > 0 && next->end <= stretches.column) ++next;
  for (Index k = 0;; ++next) {
    const Index first =
        next->end == 0 ? count : lesser(greater(next->first - stretches.column, 0), count);
    mixed(k, first);
    if (first == count) return;
    k = lesser(next->end - stretches.column, count);
    uniform(first, k);
  }
}

}  // namespace
}  // namespace upwind
