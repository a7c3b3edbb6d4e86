// The upwind step of a tracer that diffuses or decays, or is a concentration. Per unit of time, a
// face moves
//
//     conservative:  rate * (density on the upwind side)       from one cell to the other
//     advective:     |rate| * (upwind value - downwind value)  into the downwind cell alone
//     diffusion:     conductance * (low - high)                from one cell to the other
//
// and a cell loses decay * rho. Here the rate includes its factor in time, and so has its true
// sign.
#pragma once

#include "stepper/kernel/box.hpp"

namespace upwind {
namespace {

// Which terms a loop has.
struct Has {
  bool volumes;
  bool diffusion;
  bool decay;
};

// A cell of a box, with its column as an offset in doubles.
struct Place {
  Index i;
  Index j;
  Index k;
};

UPWIND_INLINE double* entry(const Packed& array, Place p) { return at(array, p.i, p.j, 0) + p.k; }

// Returns what a cell gains from both its faces on one axis. `flux` comes in with what it gets from
// the low face, and leaves with what the next cell gets from the high one.
template <bool kAdvective>
UPWIND_INLINE Vec exchange(Vec rate, bool diffuses, Vec conductance, Vec rho, Vec next, Vec& flux) {
  const Vec jump = rho - next;
  Vec gain = flux;
  if constexpr (kAdvective) {
    gain = by_sign(rate, gain, gain + rate * jump);
    flux = by_sign(rate, rate * jump, splat(0));
    if (diffuses) gain = gain - conductance * jump;
  } else {
    flux = rate * by_sign(rate, rho, next);
  }
  if (diffuses) flux = multiply_add(conductance, jump, flux);
  return kAdvective ? gain : gain - flux;
}

// One step of one cell, as upwind_update takes it. It also keeps the cell's ledgers.
template <int kDim, bool kAdvective>
UPWIND_INLINE Vec tracer_update(Has has, const Physics& physics, const Packed& per_volume, Place p,
                                Vec rho, Vec dt, const Vec (&rate)[3], const Vec (&next)[3],
                                Vec (&flux)[3]) {
  const Vec net = sum_over_axes<kDim>([&](int a) UPWIND_INLINE_LAMBDA {
    const Vec conductance = has.diffusion ? load(entry(physics.conductance[a], p)) : splat(0);
    return exchange<kAdvective>(rate[a], has.diffusion, conductance, rho, next[a], flux[a]);
  });
  if constexpr (kAdvective) {
    const Vec spread =
        sum_over_axes<kDim>([&](int a) UPWIND_INLINE_LAMBDA { return rate[a] * (rho - next[a]); });
    double* const dilated = entry(physics.dilated, p);
    store(dilated, multiply_add(dt, spread, load(dilated)));
  }
  if (has.decay) {
    const Vec lapse = (splat(0) - dt) * rho;
    double* const exposed = entry(physics.exposed, p);
    store(exposed, load(exposed) - lapse);
    rho = multiply_add(load(entry(physics.decay, p)), lapse, rho);
  }
  return multiply_add(has.volumes ? dt * load(entry(per_volume, p)) : dt, net, rho);
}

}  // namespace
}  // namespace upwind
