// MPDATA in the infinite gauge, with the non-oscillatory limiter (Smolarkiewicz and Margolin 1998).
// With F = dt * velocity * area, a flux of second order is F times the density on the face at half
// time. The upwind step takes the donor's density instead, and the correction is what that misses:
//
//      +-------+-------+
//      |   .   |   .   |       correction = |F| / 2 * (high - low)
//      +-- G --+-- G --+                    - F / 2 * dt * (velocity . gradient of the density)
//      |  low  F  high |
//      +-- G --+-- G --+       The part of that product along the face, the cross term, comes from
//      |   .   |   .   |       the four flows G and the four densities marked with a dot.
//      +-------+-------+
#pragma once

#include "mpdata/kernel/cells.hpp"

namespace upwind::mpdata {
namespace {

// The density after half a step of compression. This term is not small where the density is flat,
// so the limiter would cut it. The cap keeps a cell from giving more than it has.
template <class C>
UPWIND_INLINE Vec compressed(const C& c, const Around& flows, Vec rho) {
  return multiply_add(rho, minimum(splat(0.5) * gain(c, flows), splat(1) - leaving(c, flows)), rho);
}

template <class C>
UPWIND_INLINE Vec upwind_change(const C& c) {
  const Vec own = c(kDonor);
  return c.per_volume(sum_over_axes<C>([&](int axis) UPWIND_INLINE_LAMBDA {
    const Vec low = c(kFlow + axis), high = c(kFlow + axis, up(axis));
    return low * by_sign(low, c(kDonor, down(axis)), own) -
           high * by_sign(high, own, c(kDonor, up(axis)));
  }));
}

struct Advected {
  Vec change, dilated;
};

// The upwind step of the advective form. The dilation acts on the density at half time, as far as
// the result stays a mean of the old densities.
template <class C>
UPWIND_INLINE Advected advective_change(const C& c) {
  const Vec own = c(kDonor);
  const Vec change = c.per_volume(sum_over_axes<C>([&](int axis) UPWIND_INLINE_LAMBDA {
    return above_zero(c(kFlow + axis)) * (c(kDonor, down(axis)) - own) -
           below_zero(c(kFlow + axis, up(axis))) * (c(kDonor, up(axis)) - own);
  }));
  const Around flows = around(c, kFlow, 0);
  const Vec divergence = leaving(c, flows) - entering(c, flows);
  const Vec later = change * minimum(splat(0.5) * divergence, splat(1) - entering(c, flows));
  return {change + later, multiply_add(divergence, own, later)};
}

// 16 times the mean flow along `other` times the mean difference, at the high face of `axis`.
template <class C>
UPWIND_INLINE Vec cross_term(const C& c, int axis, int other) {
  const auto flows = [&](Shift s) UPWIND_INLINE_LAMBDA {
    return c(kFlow + other, s) + c(kFlow + other, up(other, s));
  };
  const auto difference = [&](Shift s) UPWIND_INLINE_LAMBDA {
    return c.rho_or(up(other, s), c(kRho, s)) - c.rho_or(down(other, s), c(kRho, s));
  };
  return (flows(kHere) + flows(up(axis))) * (difference(kHere) + difference(up(axis)));
}

// The antidiffusive flux through the high face, from the densities after the upwind step.
template <class C>
UPWIND_INLINE Vec correction(const C& c, int axis) {
  const Vec flow = c(kFlow + axis, up(axis)), jump = c(kRho, up(axis)) - c(kRho);
  Vec carried = flow * jump;
  const Vec smeared = by_sign(flow, carried, splat(0) - carried);
  UPWIND_UNROLL
  for (int other = C::kFirstAxis; other < 3; other += C::kAxisStep)
    if (other != axis) carried = multiply_add(splat(1.0 / 16), cross_term(c, axis, other), carried);
  if constexpr (!C::kHasSizes) return splat(0.5) * (smeared - flow * carried);
  const Vec low = c(kInverseVolume), high = c(kInverseVolume, up(axis));
  const Vec flux = splat(0.5) * (smeared - flow * (splat(0.5) * (low + high)) * carried);
  return if_less(splat(0), minimum(low, high), flux, splat(0));
}

// 0 / 0 gives 1, so nothing need be added to the divisor. Most vectors need no division.
UPWIND_INLINE Vec share(Vec room, Vec wanted) {
  if (negative_lanes(room - wanted) == 0) return splat(1);
  return minimum(room / wanted, splat(1));
}

struct Shares {
  Vec in, out;
};

// The shares of the corrections into and out of a cell that keep it within the densities around it,
// before and after the upwind step.
template <class C>
UPWIND_INLINE Shares allowed_shares(const C& c) {
  constexpr double kShort = 1 - 0x1p-48;  // Of the bound, so that rounding cannot pass it.
  const Vec rho = c(kRho);
  Vec most = maximum(c(kDonor), rho), least = minimum(c(kDonor), rho);
  UPWIND_UNROLL
  for (int axis = C::kFirstAxis; axis < 3; axis += C::kAxisStep) {
    const Vec below[] = {c(kDonor, down(axis)), c(kRho, down(axis))};
    const Vec above[] = {c(kDonor, up(axis)), c(kRho, up(axis))};
    most = maximum(maximum(below[0], below[1]), maximum(maximum(above[0], above[1]), most));
    least = minimum(minimum(below[0], below[1]), minimum(minimum(above[0], above[1]), least));
  }
  const Around wanted = around(c, kCorrection, -1);
  return {share(splat(kShort) * (most - rho), entering(c, wanted)),
          share(splat(kShort) * (rho - least), leaving(c, wanted))};
}

template <class C>
UPWIND_INLINE Vec limited_change(const C& c) {
  const auto flux = [&](int axis, Shift low) UPWIND_INLINE_LAMBDA {
    const Shift high = up(axis, low);
    const Vec wanted = c(kCorrection + axis, low);
    return wanted * by_sign(wanted, minimum(c(kMayLose, low), c(kMayGain, high)),
                            minimum(c(kMayGain, low), c(kMayLose, high)));
  };
  return c.per_volume(sum_over_axes<C>(
      [&](int axis) UPWIND_INLINE_LAMBDA { return flux(axis, down(axis)) - flux(axis, kHere); }));
}

}  // namespace
}  // namespace upwind::mpdata
