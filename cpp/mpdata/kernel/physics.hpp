// What happens to a tracer besides transport. Diffusion comes first. Half a step of source and
// decay comes before the transport and half a step after it, which is of second order.
#pragma once

#include "mpdata/kernel/cells.hpp"

namespace upwind::mpdata {
namespace {

// The net diffusive flux into the cells from (i, j, k) on.
template <class C>
UPWIND_INLINE Vec diffusion(const Step& step, Index i, Index j, Index k) {
  const double* const rho = at(step.rho, i, j, k);
  return sum_over_axes<C>([&](int axis) UPWIND_INLINE_LAMBDA {
    const Field& conductances = step.medium.conductances.axis[axis];
    const double* const low = at(conductances, i, j, k);
    const Index next = step.rho.stride[axis];
    return read(low + conductances.stride[axis]) * (read(rho + next) - read(rho)) -
           read(low) * (read(rho) - read(rho - next));
  });
}

// What decays while `added` is supplied evenly, for x = rate * time, which is at most 1/2. The
// series is that of (exp(-x) - 1 + x) / x^2.
UPWIND_INLINE Vec decayed(Vec rho, Vec added, Vec x) {
  Vec series = splat(1.0 / 720);
  series = splat(1.0 / 120) - x * series;
  series = splat(1.0 / 24) - x * series;
  series = splat(1.0 / 6) - x * series;
  series = splat(1.0 / 2) - x * series;
  return x * multiply_add(series, added - x * rho, rho);
}

struct Reacted {
  Vec rho, decayed;
};

UPWIND_INLINE Reacted half_reaction(const Step& step, Vec rho, Index i, Index j, Index k) {
  Vec added = splat(0), lost = splat(0);
  if (step.source.origin != nullptr)
    added = splat(step.source_factor / 2) * read(at(step.source, i, j, k));
  if (step.medium.decay.origin != nullptr)
    lost = decayed(rho, added, splat(step.dt / 2) * read(at(step.medium.decay, i, j, k)));
  return {rho + (added - lost), lost};
}

inline bool reacts(const Step& step) {
  return step.source.origin != nullptr || step.medium.decay.origin != nullptr;
}

}  // namespace
}  // namespace upwind::mpdata
