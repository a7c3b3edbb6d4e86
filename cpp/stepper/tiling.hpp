// Many steps per visit. A tile slides back by one cell per step along every axis:
//
//     step 2     . . a a b b b b c c . . .      The cells ahead of it are then at the step it
//     needs, step 1     . a a a a b b b b c c . .      and the tile behind it has left the fluxes
//     of their step 0     a a a a a a b b b b c c .      common faces in `carry`. Nothing is
//     computed twice.
//
// The patch as a whole loses one layer of its halo on each side per step.
#pragma once

#include "stepper/forcing.hpp"

namespace upwind {
namespace {

template <int kDim>
void advance_tile(const Patch& patch, const Steps& steps, const Index (&tile)[3],
                  const Index (&tiles)[3]) {
  const Index* const width = patch.tile;
  // Tiles are visited with axis 0 fastest. Each has a slot among those between it and its
  // successor.
  const Index slot[3] = {0, tile[0], tile[0] + tiles[0] * tile[1]};
  const Index carry_stride[3][3] = {{0, width[2] * kLanes, kLanes},
                                    {width[2] * kLanes, 0, kLanes},
                                    {width[1] * kLanes, kLanes, 0}};
  const Index side[3] = {width[1] * width[2], width[0] * width[2], width[0] * width[1]};
  Sweep s{};
  for (Index step = 0; step < steps.count; ++step) {
    Box box{{0, 0, 0}, {1, 1, 1}};
    Box clipped{};
    bool empty = false;
    for (int a = 3 - kDim; a < 3; ++a) {
      const Index begin = patch.halo[a] - steps.count;
      const Index end = patch.halo[a] + patch.size[a] + steps.count - 1;
      const Index first = begin + tile[a] * width[a] - step;
      box.first[a] = greater(first, begin + step);
      box.size[a] = lesser(first + width[a], end - step) - box.first[a];
      clipped.first[a] = box.first[a] - first;
      s.size[a] = box.size[a];
      empty |= box.size[a] <= 0;
    }
    if (empty) return;
    for (int a = 0; a < 3 - kDim; ++a) s.size[a] = 1;
    for (int a = 3 - kDim; a < 3; ++a) {
      const Packed carry{patch.carry[a] + (slot[a] * steps.count + step) * side[a] * kLanes,
                         {carry_stride[a][0], carry_stride[a][1], carry_stride[a][2]}};
      s.carry[a] = within(carry, clipped);
    }
    s.rho = within(patch.rho, box);
    select_velocity<kDim>(patch, steps.factors + step * patch.term_count, box, s);
    for (const OpenSide* open = patch.sides; open != patch.sides + patch.side_count; ++open) {
      const Index offset = open->below - box.first[open->axis];
      if (offset >= 0 && offset < box.size[open->axis])
        open_boundary(*open, steps.inflow[step], box, s);
    }
    step_box<kDim>(s);
    if (patch.source.data != nullptr) add_source(within(patch.source, box), steps.source[step], s);
  }
}

template <int kDim>
void advance_patch(const Patch& patch, const Steps& steps) {
  Index tiles[3] = {1, 1, 1};
  for (int a = 3 - kDim; a < 3; ++a)
    tiles[a] = (patch.size[a] + 2 * steps.count - 2) / patch.tile[a] + 1;
  for (Index k = 0; k < tiles[2]; ++k)
    for (Index j = 0; j < tiles[1]; ++j)
      for (Index i = 0; i < tiles[0]; ++i) advance_tile<kDim>(patch, steps, {i, j, k}, tiles);
}

}  // namespace
}  // namespace upwind
