// In 3D, a periodic axis that one block spans needs no halo. Each step goes once round it, and
// starts one cell further on than the step before:
//
//     step 2     c c c|b b b c c c
//     step 1     c c|a a b b b b c
//     step 0     c|a a a a b b b b
//
// The face where a step starts and ends is its seam. The tile that starts there works out the flux
// itself, and keeps the densities that it is about to change for the tile that ends there.
#pragma once

#include "stepper/kernel/tile.hpp"

namespace upwind {
namespace {

inline Packed kept_at_seam(const Patch& patch, const Sweep& s, int axis) {
  Packed kept = s.carry[axis];
  kept.data = patch.kept[axis] + (kept.data - patch.carry[axis]);
  return kept;
}

inline void open_seam(const Tile<3>& tile, Index step, const Box& box, int axis) {
  const Sweep before = tile.describe(step, slice(box, axis, box.first[axis] - 1, box.first[axis]));
  const Packed kept = kept_at_seam(tile.patch(), before, axis);
  each_cell(before.size, [&](Index i, Index j, Index k) {
    const double* const cell = at(before.rho, i, j, k);
    const Vec low = load(cell);
    const Vec high = load(cell + before.rho.stride[axis]);
    const Vec rate = rate_at(before, axis, i, j, k);
    Vec flux = before.dt >= 0 ? upwind_flux<Donor::kBySign>(rate, rate, low, high)
                              : upwind_flux<Donor::kAgainstSign>(rate, rate, low, high);
    if (!is_plain(tile.patch().physics)) flux = tracer_flux(before, axis, i, j, k, low, high);
    store(at(before.carry[axis], i, j, k), flux);
    store(at(kept, i, j, k), high);
  });
}

// NOLINTNEXTLINE(misc-no-recursion)
inline void step_across_seams(const Tile<3>& tile, Index step, const Box& box) {
  const Patch& patch = tile.patch();
  for (int a = 0; a < 2; ++a) {
    const Index wrap = patch.halo[a] + patch.size[a];
    const Index end = box.first[a] + box.size[a];
    if (!patch.seam[a] || wrap <= box.first[a] || end <= wrap) continue;
    step_across_seams(tile, step, slice(box, a, box.first[a], wrap));
    return step_across_seams(tile, step, slice(box, a, wrap, end));
  }
  if (patch.ring && !patch.sweeps_close_rings) close_rings<1>(patch, tile.stored(box));
  for (int a = 0; a < 2; ++a)
    if (patch.seam[a] && box.first[a] == patch.first[a] + step) open_seam(tile, step, box, a);
  Sweep s = tile.describe(step, box);
  for (int a = 0; a < 2; ++a) {
    const Index end = box.first[a] + box.size[a];
    s.beyond[a] = patch.seam[a] && end == patch.end[a] + step
                      ? kept_at_seam(patch, s, a)
                      : within(patch.rho, tile.stored(slice(box, a, end, end)));
  }
  tile.step_once(step, box, s);
}

}  // namespace
}  // namespace upwind
