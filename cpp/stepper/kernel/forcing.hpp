// What surrounds the sweep of a box: its velocity, open boundaries and the source.
#pragma once

#include "stepper/kernel/sweep.hpp"

namespace upwind {
namespace {

template <int kDim>
UPWIND_INLINE Rates within(const Rates& rates, const Box& box) {
  Rates part{};
  for (int axis = 3 - kDim; axis < 3; ++axis) part.axis[axis] = within(rates.axis[axis], box);
  const Stretches& all = rates.stretches;
  if (kDim == 2 && all.rows != nullptr)
    part.stretches = {all.rows + box.first[1] * all.stride, all.stride, box.first[2]};
  return part;
}

// Gives the sweep the sum of factor times term. The first factor is left to the update, which
// spares a product on every face. Of a sum it takes only the size, and only if that is not tiny.
template <int kDim>
UPWIND_INLINE void select_velocity(const Patch& patch, const double* factors, const Box& box,
                                   Sweep& s) {
  const auto size = [](double x) { return x < 0 ? -x : x; };
  while (factors[s.lead] == 0 && s.lead + 1 < patch.term_count) ++s.lead;
  s.rates = within<kDim>(patch.terms[s.lead], box);
  s.dt = factors[s.lead];
  double others = 0;
  for (int term = s.lead + 1; term < patch.term_count; ++term) others += size(factors[term]);
  if (others == 0) return;
  s.factors = factors;
  s.dt = size(s.dt) > 0x1p-20 * others ? size(s.dt) : others;
  if (kTuned) s.partner = partner_in<kDim>(s);
}

// Fills the ghost cells behind the boundary faces that the sweep is about to use, and books what
// will pass through them.
inline void open_boundary(const OpenSide& side, double inflow_factor, Box box, const Sweep& s) {
  Box offset{{0, 0, 0}, {}};
  offset.first[side.axis] = side.below - box.first[side.axis];
  box.first[side.axis] = side.below;
  box.size[side.axis] = 1;
  const Packed below = within(s.rho, offset);
  const Packed inflow = within(side.inflow, box);
  const Packed gained = within(side.gained, box);
  const Packed lost = within(side.lost, box);
  const Index to_ghost = side.high ? below.stride[side.axis] : 0;
  const Index to_edge = below.stride[side.axis] - to_ghost;
  const Vec inwards = splat(side.high ? -s.dt : s.dt);
  const Vec use = load(side.use);
  const bool extrapolate = side.extrapolate;
  const Physics& physics = s.patch->physics;
  const Packed conductance =
      diffuses(physics) ? within(physics.conductance[side.axis], box) : Packed{};
  const Packed dilated = within(side.dilated, box);
  each_cell(box.size, [&](Index i, Index j, Index k) {
    double* const cell = at(below, i, j, k);
    const Vec edge = load(cell + to_edge);
    const Vec ghost = extrapolate ? edge : splat(inflow_factor) * load(at(inflow, i, j, k));
    store(cell + to_ghost, by_sign(use, load(cell + to_ghost), ghost));
    const Vec courant = inwards * rate_at(s, side.axis, offset.first[0] + i, offset.first[1] + j,
                                          offset.first[2] + k);
    const auto add = [&](const Packed& ledger, Vec amount) {
      store(at(ledger, i, j, k), load(at(ledger, i, j, k)) + amount);
    };
    add(gained, positive_part(courant) * ghost);
    add(lost, negative_part(courant) * edge);
    if (physics.advective) add(dilated, (splat(0) - courant) * (side.high ? ghost : edge));
    if (conductance.data == nullptr) return;
    const Vec diffused = splat(s.length) * load(at(conductance, i, j, k)) * (ghost - edge);
    add(gained, positive_part(diffused));
    add(lost, negative_part(diffused));
  });
}

inline void add_source(const Packed source, double factor, const Sweep& s) {
  const Packed rho = s.rho;
  each_cell(s.size, [&](Index i, Index j, Index k) {
    double* const cell = at(rho, i, j, k);
    store(cell, multiply_add(splat(factor), load(at(source, i, j, k)), load(cell)));
  });
}

}  // namespace
}  // namespace upwind
