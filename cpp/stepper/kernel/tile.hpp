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

#include "stepper/kernel/donors.hpp"
#include "stepper/kernel/forcing.hpp"

namespace upwind {
namespace {

template <int kDim>
class Tile {
 public:
  static constexpr int kPass = kDim == 2 ? 2 : 1;  // As Plan::pass.

  Tile(const Patch& patch, const Steps& steps, const Job& job) : patch_(patch), steps_(steps) {
    const Index* const width = patch.tile;
    const Index stride[3][3] = {{0, width[2] * kLanes, kLanes},
                                {width[2] * kLanes, 0, kLanes},
                                {width[1] * kLanes, kLanes, 0}};
    const Index side[3] = {width[1] * width[2], width[0] * width[2], width[0] * width[1]};
    for (int a = 3 - kDim; a < 3; ++a) {
      origin_[a] = greater(patch.first[a], 0) + job.tile[a] * width[a];
      carry_step_[a] = side[a] * kLanes;
      carry_[a] = {patch.carry[a] + job.slot[a] * steps.count * carry_step_[a],
                   {stride[a][0], stride[a][1], stride[a][2]}};
    }
  }

  const Patch& patch() const { return patch_; }
  const Steps& steps() const { return steps_; }
  const double* factors(Index step) const { return steps_.factors + step * patch_.term_count; }

  // Along an axis with a seam, it counts on past the end.
  Box box_at(Index step) const {
    Box box{{0, 0, patch_.halo[2] - kPass}, {1, 1, patch_.size[2] + 2 * kPass - 1}};
    if (patch_.sweeps_close_rings)
      box = slice(box, 2, patch_.halo[2], patch_.halo[2] + patch_.size[2]);
    for (int a = 3 - kDim; a < sliding_axes_end(); ++a) {
      const Index begin = greater(patch_.first[a] + step, 0);
      const Index end =
          patch_.seam[a] ? patch_.end[a] + step : lesser(patch_.end[a] - step, patch_.limit[a]);
      box.first[a] = greater(origin_[a] - step, begin);
      box.size[a] = lesser(origin_[a] + patch_.tile[a] - step, end) - box.first[a];
    }
    return box;
  }

  // Where a box lies in memory. It must not reach across the end of an axis with a seam.
  UPWIND_INLINE Box stored(Box box) const {
    for (int a = 0; kDim == 3 && a < 2; ++a)
      if (patch_.seam[a] && box.first[a] >= patch_.halo[a] + patch_.size[a])
        box.first[a] -= patch_.size[a];
    return box;
  }

  UPWIND_INLINE Sweep describe(Index step, const Box& box) const {
    const Box cells = stored(box);
    Sweep s{{box.size[0], box.size[1], box.size[2]},
            within(patch_.rho, cells),
            {},
            {},
            0,
            {},
            &patch_,
            {},
            {cells.first[0], cells.first[1], cells.first[2]},
            steps_.dt};
    if (patch_.per_volume.data != nullptr) s.per_volume = within(patch_.per_volume, cells);
    Box in_tile = box;
    for (int a = 3 - kDim; a < sliding_axes_end(); ++a)
      in_tile.first[a] = box.first[a] - (origin_[a] - step);
    for (int a = 3 - kDim; a < 3; ++a) {
      s.carry[a] = within(carry_[a], in_tile);
      s.carry[a].data += step * carry_step_[a];
    }
    select_velocity<kDim>(patch_, factors(step), cells, s);
    return s;
  }

  void step_once(Index step, const Box& box) const { step_once(step, box, describe(step, box)); }

  void step_once(Index step, const Box& box, const Sweep& s) const {
    const Box cells = stored(box);
    for (const OpenSide* side = patch_.sides; side != patch_.sides + patch_.side_count; ++side) {
      const Index offset = side->below - cells.first[side->axis];
      if (offset >= 0 && offset < cells.size[side->axis])
        open_boundary(*side, steps_.inflow[step], cells, s);
    }
    step_box<kDim, 1>(&s);
    if (patch_.source.data != nullptr)
      add_source(within(patch_.source, cells), steps_.source[step], s);
  }

 private:
  int sliding_axes_end() const { return patch_.ring ? 2 : 3; }

  const Patch& patch_;
  const Steps& steps_;
  Index origin_[3] = {};  // Its first cell at step 0.
  Packed carry_[3] = {};  // At step 0.
  Index carry_step_[3] = {};
};

}  // namespace
}  // namespace upwind
