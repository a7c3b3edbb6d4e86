// The upwind scheme in flux form. With rate = (mean normal velocity) / (cell width) on each face,
//
//              +--- high[1] ---+
//              |               |       flux = rate * (density on the upwind side)
//           low[0]    rho   high[0]
//              |               |       rho <- rho + dt * sum over axes (low flux - high flux)
//              +---- low[1] ---+
//
// Where cells differ, the rate is velocity * area, and dt stands for dt / volume.
#pragma once

#include "runtime/vectors/vector.hpp"

namespace upwind {
namespace {

// Which cell gives mass to a face. Kernels that know it beforehand skip the choice.
enum class Donor : char { kBySign, kAgainstSign, kLow, kHigh };

// `sign` is the rate, or any vector with the same signs.
template <Donor kDonor>
UPWIND_INLINE Vec upwind_flux(Vec rate, Vec sign, Vec low, Vec high) {
  if constexpr (kDonor == Donor::kBySign) return rate * by_sign(sign, low, high);
  if constexpr (kDonor == Donor::kAgainstSign) return rate * by_sign(sign, high, low);
  return rate * (kDonor == Donor::kLow ? low : high);
}

// One step of one cell. `rate` and `next` belong to its high faces and the cells behind them.
// `flux` comes in with the fluxes of the low faces and leaves with those of the high faces, which
// the next cells need: each is computed once, and the densities are updated in place.
template <int kDim, Donor kDonor, Donor kLastDonor>
UPWIND_INLINE Vec upwind_update(Vec rho, Vec dt, const Vec (&rate)[3], const Vec (&sign)[3],
                                const Vec (&next)[3], Vec (&flux)[3]) {
  const Vec last = upwind_flux<kLastDonor>(rate[2], sign[2], rho, next[2]);
  Vec net = flux[2] - last;
  flux[2] = last;
  UPWIND_UNROLL
  for (int axis = 1; axis >= 3 - kDim; --axis) {
    const Vec high = upwind_flux<kDonor>(rate[axis], sign[axis], rho, next[axis]);
    net = net + (flux[axis] - high);
    flux[axis] = high;
  }
  return multiply_add(dt, net, rho);
}

}  // namespace
}  // namespace upwind
