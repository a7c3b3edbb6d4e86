// What surrounds the sweep of a box: its velocity, open boundaries and the source.
#pragma once

#include "stepper/sweep.hpp"

namespace upwind {
namespace {

// Sets s.rates and s.dt to the sum of factor times term. A lone term is used where it lies.
template <int kDim>
UPWIND_INLINE void select_velocity(const Patch& patch, const double* factors, const Box& box,
                                   Sweep& s) {
  int active = 0;
  int first = 0;
  for (int term = patch.term_count - 1; term >= 0; --term) {
    if (factors[term] == 0) continue;
    ++active;
    first = term;
  }
  s.dt = active > 1 ? 1.0 : factors[first];
  for (int axis = 3 - kDim; axis < 3; ++axis) {
    Packed sum = within(patch.terms[first].axis[axis], box);
    Vec weight = splat(factors[first]);
    for (int term = first + 1; active > 1 && term < patch.term_count; ++term) {
      if (factors[term] == 0) continue;
      const Index row = patch.tile[2] * kLanes;
      const Index plane = patch.tile[1] * row;
      const Packed mixture{patch.mixture + axis * patch.tile[0] * plane, {plane, row, kLanes}};
      const Packed rates = within(patch.terms[term].axis[axis], box);
      const Vec factor = splat(factors[term]);
      each_cell(box.size, [&](Index i, Index j, Index k) {
        store(at(mixture, i, j, k),
              multiply_add(factor, load(at(rates, i, j, k)), weight * load(at(sum, i, j, k))));
      });
      sum = mixture;
      weight = splat(1);
    }
    s.rates.axis[axis] = sum;
  }
}

// Fills the ghost cells behind the boundary faces that the sweep is about to use, and books what
// will pass through them.
inline void open_boundary(const OpenSide& side, double inflow_factor, Box box, const Sweep& s) {
  Box offset{{0, 0, 0}, {}};
  offset.first[side.axis] = side.below - box.first[side.axis];
  box.first[side.axis] = side.below;
  box.size[side.axis] = 1;
  const Packed below = within(s.rho, offset);
  const Packed rates = within(s.rates.axis[side.axis], offset);
  const Packed inflow = within(side.inflow, box);
  const Packed gained = within(side.gained, box);
  const Packed lost = within(side.lost, box);
  const Index to_ghost = side.high ? below.stride[side.axis] : 0;
  const Index to_edge = below.stride[side.axis] - to_ghost;
  const Vec inwards = splat(side.high ? -s.dt : s.dt);
  const Vec use = load(side.use);
  const bool extrapolate = side.extrapolate;
  each_cell(box.size, [&](Index i, Index j, Index k) {
    double* const cell = at(below, i, j, k);
    const Vec edge = load(cell + to_edge);
    const Vec ghost = extrapolate ? edge : splat(inflow_factor) * load(at(inflow, i, j, k));
    store(cell + to_ghost, by_sign(use, load(cell + to_ghost), ghost));
    const Vec courant = inwards * load(at(rates, i, j, k));
    store(at(gained, i, j, k), load(at(gained, i, j, k)) + positive_part(courant) * ghost);
    store(at(lost, i, j, k), load(at(lost, i, j, k)) + negative_part(courant) * edge);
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
