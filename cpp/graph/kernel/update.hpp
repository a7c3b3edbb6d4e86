// The upwind scheme on a cell K with any number of faces. With rate = (flow through a face) / |K|,
//
//          \   L   /          inflow  = sum of rate * rho(L), over the faces where the flow enters
//           +--|--+
//          /   v   \          outflow = sum of rate,          over the faces where it leaves
//       <--    K    -->
//          \       /          rho(K) <- (1 - dt * outflow) * rho(K) + dt * inflow
//           +-----+
#pragma once

#include "graph/kernel/lanes.hpp"

namespace upwind::graph {
namespace {

// No cell gives more than it has, though rounding may take its Courant number just past 1.
UPWIND_INLINE Vec upwind_update(Vec rho, Vec dt, Vec inflow, Vec outflow) {
  return multiply_add(dt, inflow, rho - smaller(dt * outflow, splat(1)) * rho);
}

// With diffusion or decay, or in the advective form. `carried` is what the flow adds in the step:
// dt * (inflow - outflow * rho(K)), or in that form dt * sum of rate * (rho(L) - rho(K)) where it
// enters. A result that has only just changed sign stands for 0, for the same reason as above.
UPWIND_INLINE Vec full_update(Vec rho, Vec carried, Vec dt, Vec diffusion, Vec decay) {
  constexpr double kOvershoot = 2e-11;
  const Vec next = rho + multiply_add(dt, diffusion - decay, carried);
  return by_sign(next * multiply_add(splat(kOvershoot), rho, next), next, splat(0));
}

}  // namespace
}  // namespace upwind::graph
