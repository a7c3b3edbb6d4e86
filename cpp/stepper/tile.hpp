// Many steps per visit. A tile slides back by one cell per step along every axis:
//
//     step 2     . . a a b b b b c c . . .
//     step 1     . a a a a b b b b c c . .
//     step 0     a a a a a a b b b b c c .
//
// The cells ahead of it are then at the step it needs, and the tile behind it has left the fluxes
// of their common faces in `carry`. Nothing is computed twice. The patch as a whole loses one
// layer of its halo on each side per step. Along a ring, a tile is whole and does not slide.
#pragma once

#include "stepper/donors.hpp"
#include "stepper/forcing.hpp"
#include "stepper/ring.hpp"

namespace upwind {
namespace {

template <int kDim>
class Tile {
 public:
  // `slot` says where in patch.carry it meets its neighbours along each axis.
  Tile(const Patch& patch, const Steps& steps, const Index (&index)[3], const Index (&slot)[3])
      : patch_(patch), steps_(steps) {
    const Index* const width = patch.tile;
    const Index stride[3][3] = {{0, width[2] * kLanes, kLanes},
                                {width[2] * kLanes, 0, kLanes},
                                {width[1] * kLanes, kLanes, 0}};
    const Index side[3] = {width[1] * width[2], width[0] * width[2], width[0] * width[1]};
    for (int a = 3 - kDim; a < 3; ++a) {
      origin_[a] = patch.first[a] - steps.count + index[a] * width[a];
      carry_step_[a] = side[a] * kLanes;
      carry_[a] = {patch.carry[a] + slot[a] * steps.count * carry_step_[a],
                   {stride[a][0], stride[a][1], stride[a][2]}};
    }
  }

  void advance() const {
    for (Index step = 0; step < steps_.count; ++step) {
      const Box box = box_at(step);
      if (box.size[0] <= 0 || box.size[1] <= 0 || box.size[2] <= 0) return;
      if (patch_.ring) close_rings<kPass>(patch_, kDim == 2 ? with_rows_beside(box) : box);
      if constexpr (kDim == 2) {
        if (can_step_twice(step)) {
          step_twice(step++, box);
          continue;
        }
      }
      step_once(step, box);
    }
  }

 private:
  static constexpr int kPass = kDim == 2 ? 2 : 1;    // As Plan::pass.
  static constexpr Index kShortestRowToSplit = 100;  // Below it, more passes cost what they save.

  int sliding_axes_end() const { return patch_.ring ? 2 : 3; }

  Box box_at(Index step) const {
    Box box{{0, 0, patch_.halo[2] - kPass}, {1, 1, patch_.size[2] + 2 * kPass - 1}};
    for (int a = 3 - kDim; a < sliding_axes_end(); ++a) {
      const Index begin = patch_.first[a] - steps_.count + step;
      const Index end = patch_.end[a] + steps_.count - 1;
      box.first[a] = greater(origin_[a] - step, begin);
      box.size[a] = lesser(origin_[a] + patch_.tile[a], end) - step - box.first[a];
    }
    return box;
  }

  const double* factors(Index step) const { return steps_.factors + step * patch_.term_count; }

  UPWIND_INLINE Sweep describe(Index step, const Box& box) const {
    Sweep s{{box.size[0], box.size[1], box.size[2]}, within(patch_.rho, box), {}, {}, 0, {}, {}};
    Box in_tile = box;
    for (int a = 3 - kDim; a < sliding_axes_end(); ++a)
      in_tile.first[a] = box.first[a] - (origin_[a] - step);
    for (int a = 3 - kDim; a < 3; ++a) {
      s.carry[a] = within(carry_[a], in_tile);
      s.carry[a].data += step * carry_step_[a];
    }
    select_velocity<kDim>(patch_, factors(step), box, s);
    return s;
  }

  void step_once(Index step, const Box& box) const {
    const Sweep s = describe(step, box);
    for (const OpenSide* side = patch_.sides; side != patch_.sides + patch_.side_count; ++side) {
      const Index offset = side->below - box.first[side->axis];
      if (offset >= 0 && offset < box.size[side->axis])
        open_boundary(*side, steps_.inflow[step], box, s);
    }
    step_box<kDim, 1>(&s);
    if (patch_.source.data != nullptr)
      add_source(within(patch_.source, box), steps_.source[step], s);
  }

  // All tiles must agree: on a ring, the two steps leave different fluxes in the ghost cells.
  bool can_step_twice(Index step) const {
    if (step + 1 == steps_.count || patch_.source.data != nullptr) return false;
    int active = 0;
    for (int term = 0; term < patch_.term_count; ++term) {
      const double now = factors(step)[term];
      const double then = factors(step + 1)[term];
      if ((now > 0) != (then > 0) || (now < 0) != (then < 0)) return false;
      active += now != 0 ? 1 : 0;
    }
    return active <= 1;
  }

  // Ghost cells are set between the steps, so a strip along each open side takes them singly.
  void step_twice(Index step, const Box& box) const {  // NOLINT(misc-no-recursion)
    for (const OpenSide* side = patch_.sides; side != patch_.sides + patch_.side_count; ++side) {
      const int a = side->axis;
      const Index end = box.first[a] + box.size[a];
      const Index low = greater(side->below, box.first[a]);
      const Index high = lesser(side->below + 2, end);
      if (low >= high) continue;
      if (box.first[a] < low) step_twice(step, slice(box, a, box.first[a], low));
      step_once(step, slice(box, a, low, high));
      step_once(step + 1, slid_back(slice(box, a, low, high)));
      if (high < end) step_twice(step, slice(box, a, high, end));
      return;
    }
    const Sweep both[2] = {describe(step, box), describe(step + 1, slid_back(box))};
    const Index half = box.size[1] / 2 / kDoubleSweepRows * kDoubleSweepRows;
    if (half == 0 || box.size[2] < kShortestRowToSplit || !rows_disagree(both[0]))
      return step_box<kDim, 2>(both);
    // Where a shear changes sign, only a strip needs the loop that chooses sides face by face.
    step_twice(step, slice(box, 1, box.first[1], box.first[1] + half));
    step_twice(step, slice(box, 1, box.first[1] + half, box.first[1] + box.size[1]));
  }

  static Box with_rows_beside(const Box& box) {
    return slice(box, 1, box.first[1] - 1, box.first[1] + box.size[1] + 1);
  }

  // At the patch's low edges this reaches into halo that is spent, to no effect.
  static Box slid_back(Box box) {
    for (int a = 3 - kDim; a < 3; ++a) --box.first[a];
    return box;
  }

  const Patch& patch_;
  const Steps& steps_;
  Index origin_[3] = {};  // Its first cell at step 0.
  Packed carry_[3] = {};  // At step 0.
  Index carry_step_[3] = {};
};

// Tiles go in stacks along axis 0. Finishing a layer of stacks before the next lets a stack find
// the rows that it shares with the one beside it still in the last cache.
template <int kDim>
void advance_patch(const Patch& patch, const Steps& steps) {
  Index tiles[3] = {1, 1, 1};
  for (int a = 3 - kDim; a < (patch.ring ? 2 : 3); ++a)
    tiles[a] = (patch.end[a] - patch.first[a] + 2 * steps.count - 2) / patch.tile[a] + 1;
  for (Index layer = 0; layer < tiles[0]; layer += patch.stack)
    for (Index k = 0; k < tiles[2]; ++k)
      for (Index j = 0; j < tiles[1]; ++j)
        for (Index i = 0; i < lesser(patch.stack, tiles[0] - layer); ++i) {
          const Index slot[3] = {j + tiles[1] * k, i, tiles[2] > 1 ? i + patch.stack * j : 0};
          Tile<kDim>(patch, steps, {layer + i, j, k}, slot).advance();
        }
}

}  // namespace
}  // namespace upwind
