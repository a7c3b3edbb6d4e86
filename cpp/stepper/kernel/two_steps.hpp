// When and where a 2D tile takes two steps in one pass.
#pragma once

#include "stepper/kernel/tile.hpp"

namespace upwind {
namespace {

constexpr Index kShortestRowToSplit = 100;  // Below it, more passes cost what they save.

// All tiles must agree: on a ring, the two steps leave different fluxes in the ghost cells.
inline bool can_step_twice(const Tile<2>& tile, Index step) {
  if (tile.patch().source.data != nullptr) return false;
  int active = 0;
  bool turns = false;
  for (int term = 0; term < tile.patch().term_count; ++term) {
    const double now = tile.factors(step)[term];
    const double then = tile.factors(step + 1)[term];
    if ((now == 0) != (then == 0)) return false;
    turns = turns || (now < 0) != (then < 0);
    active += now != 0 ? 1 : 0;
  }
  return active <= 1 ? !turns : is_plain(tile.patch().physics);
}

inline Box with_rows_beside(const Box& box) {
  return slice(box, 1, box.first[1] - 1, box.first[1] + box.size[1] + 1);
}

// At the patch's low edges this reaches into halo that is spent, to no effect.
inline Box slid_back(Box box) {
  for (int a = 1; a < 3; ++a) --box.first[a];
  return box;
}

// Ghost cells are set between the steps, so a strip along each open side takes them singly.
inline void step_twice(const Tile<2>& tile, Index step,
                       const Box& box) {  // NOLINT(misc-no-recursion)
  const Patch& patch = tile.patch();
  for (const OpenSide* side = patch.sides; side != patch.sides + patch.side_count; ++side) {
    const int a = side->axis;
    const Index end = box.first[a] + box.size[a];
    const Index low = greater(side->below, box.first[a]);
    const Index high = lesser(side->below + 2, end);
    if (low >= high) continue;
    if (box.first[a] < low) step_twice(tile, step, slice(box, a, box.first[a], low));
    tile.step_once(step, slice(box, a, low, high));
    tile.step_once(step + 1, slid_back(slice(box, a, low, high)));
    if (high < end) step_twice(tile, step, slice(box, a, high, end));
    return;
  }
  const Sweep both[2] = {tile.describe(step, box), tile.describe(step + 1, slid_back(box))};
  const Index half = box.size[1] / 2 / kDoubleSweepRows * kDoubleSweepRows;
  if (half == 0 || box.size[2] < kShortestRowToSplit || !is_plain(patch.physics) ||
      !rows_disagree(both[0]))
    return step_box<2, 2>(both);
  // Where a shear changes sign, only a strip needs the loop that chooses sides face by face.
  step_twice(tile, step, slice(box, 1, box.first[1], box.first[1] + half));
  step_twice(tile, step, slice(box, 1, box.first[1] + half, box.first[1] + box.size[1]));
}

}  // namespace
}  // namespace upwind
