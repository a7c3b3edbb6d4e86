// Compiled once for each instruction set. All that it includes has internal linkage.
#include "stepper/kernel.hpp"

#include "stepper/kernel/courant.hpp"
#include "stepper/kernel/seam.hpp"
#include "stepper/kernel/two_steps.hpp"

namespace upwind {
namespace {

template <int kDim>
void advance_tile(const Patch& patch, const Steps& steps, const Job& job) {
  const Tile<kDim> tile(patch, steps, job);
  for (Index step = job.first_step; step < job.end_step; ++step) {
    const Box box = tile.box_at(step);
    if (box.size[0] <= 0 || box.size[1] <= 0 || box.size[2] <= 0) continue;
    if constexpr (kDim == 2) {
      if (step + 1 < job.end_step && can_step_twice(tile, step)) {
        if (patch.ring) close_rings<2>(patch, with_rows_beside(box));
        step_twice(tile, step++, box);
        continue;
      }
    }
    if constexpr (kDim == 3) {
      step_across_seams(tile, step, box);
    } else {
      if (patch.ring) close_rings<Tile<kDim>::kPass>(patch, box);
      tile.step_once(step, box);
    }
  }
}

void advance(const Patch& patch, const Steps& steps, const Job& job) {
  if (patch.dim == 1) advance_tile<1>(patch, steps, job);
  if (patch.dim == 2) advance_tile<2>(patch, steps, job);
  if (patch.dim == 3) advance_tile<3>(patch, steps, job);
}

double courant(const Patch& patch, const double* factors, double dt, Index first, Index end) {
  if (patch.dim == 1) return largest_courant<1>(patch, factors, dt, first, end);
  if (patch.dim == 2) return largest_courant<2>(patch, factors, dt, first, end);
  return largest_courant<3>(patch, factors, dt, first, end);
}

}  // namespace

const Kernel UPWIND_KERNEL = {kName, kLanes, advance, courant,
                              kUsesStretches ? &find_stretches<kDoubleSweepRows> : nullptr};

}  // namespace upwind
