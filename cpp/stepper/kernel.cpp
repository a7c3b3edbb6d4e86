// Compiled once for each instruction set. All that it includes has internal linkage.
#include "stepper/kernel.hpp"

#include "stepper/courant.hpp"
#include "stepper/tile.hpp"

namespace upwind {
namespace {

void advance(const Patch& patch, const Steps& steps) {
  if (patch.dim == 1) advance_patch<1>(patch, steps);
  if (patch.dim == 2) advance_patch<2>(patch, steps);
  if (patch.dim == 3) advance_patch<3>(patch, steps);
}

double courant(const Patch& patch, const double* factors) {
  if (patch.dim == 1) return largest_courant<1>(patch, factors);
  return patch.dim == 2 ? largest_courant<2>(patch, factors) : largest_courant<3>(patch, factors);
}

}  // namespace

const Kernel UPWIND_KERNEL = {kName, kLanes, advance, courant};

}  // namespace upwind
