// The stages of a step, each as a loop over one row of a tile.
#pragma once

#include "mpdata/kernel/physics.hpp"
#include "mpdata/kernel/update.hpp"
#include "runtime/prefetch.hpp"

namespace upwind::mpdata {
namespace {

// The scratch memory of row (i, j), in which column k of the grid has the index k - columns.first.
template <class C>
struct Row {
  C start;
  Index i, j;
  Range columns;
  // Rows of the grid's arrays that will soon be needed. Fetching them overlaps with arithmetic.
  const double* upcoming[2];

  UPWIND_INLINE C cells(Index k) const {
    return {{start.planes[0], start.planes[1], start.planes[2]}, k - columns.first};
  }
  // Lanes at the ends hold nonsense, which spreads by one column a stage and never reaches the
  // tile.
  template <class Body>
  UPWIND_INLINE void each(const Body& body, Index beyond = kReach) const {
    const Row row = *this;  // Or it would be read again after each store.
    for (Index k = row.columns.first - beyond; k < row.columns.end + beyond; k += kLanes)
      body(row.cells(k), k);
  }
  // The tile's own columns, some of them twice: vectors are aligned from kReach columns early on.
  template <class Body>
  UPWIND_INLINE void each_aligned(const Body& body) const {
    if constexpr (kReach % kLanes == 0) return each(body, 0);
    const Row row = *this;
    const Index first = row.columns.first;
    const Index last = first + (row.columns.end - first - 1) / kLanes * kLanes;
    body(row.cells(first), first);
    for (Index k = first + kReach; k < last; k += kLanes) body(row.cells(k), k);
    body(row.cells(last), last);
  }
  template <class Body>
  UPWIND_INLINE void each_fetching(const Body& body) const {
    const double *const first = upcoming[0], *const second = upcoming[1];
    each([&](const C& c, Index k) UPWIND_INLINE_LAMBDA {
      prefetch(first + k);
      prefetch(second + k);
      body(c);
    });
  }
};

template <class C>
UPWIND_NOINLINE void sum_flows(const Step& step, const Row<C>& row) {
  for (int axis = C::kFirstAxis; axis < 3; axis += C::kAxisStep) {
    for (Index term = 0; term < step.term_count; ++term) {
      if (term > 0 && step.factors[term] == 0) continue;
      const double* const flows = at(step.terms[term].axis[axis], row.i, row.j, 0);
      const Vec factor = splat(step.factors[term]);
      // Products are rounded before they are added, so terms with a factor of 0 change no bit.
      row.each([&](const C& c, Index k) UPWIND_INLINE_LAMBDA {
        const Vec flow = factor * read(flows + k);
        c.set(kFlow + axis, term == 0 ? flow : c(kFlow + axis) + flow);
      });
    }
  }
}

// Returns where the densities are now, by the grid's columns from the first of the tile.
template <class C>
UPWIND_NOINLINE const double* diffuse_and_react(const Step& given, const Row<C>& row) {
  const Index i = row.i, j = row.j;
  if (!diffuses(given.medium) && !reacts(given)) return at(given.rho, i, j, row.columns.first);
  const Step step = given;
  row.each([&](const C& c, Index k) UPWIND_INLINE_LAMBDA {
    Vec rho = read(at(step.rho, i, j, k));
    if (diffuses(step.medium))
      rho = rho + splat(step.dt) * c.per_volume(diffusion<C>(step, i, j, k));
    const Reacted half = half_reaction(step, rho, i, j, k);
    c.set(kRho, half.rho);
    c.set(kDecayed, half.decayed);
  });
  return row.start.place(kRho);
}

template <class C>
UPWIND_NOINLINE void find_donors(const Step& step, const Row<C>& row) {
  if constexpr (C::kHasSizes) {
    const double* const inverse = at(step.medium.inverse_volumes, row.i, row.j, 0);
    row.each([&](const C& c, Index k)
                 UPWIND_INLINE_LAMBDA { c.set(kInverseVolume, read(inverse + k)); });
  }
  const double* const densities = diffuse_and_react(step, row);
  // A lone term is scaled on its way in. Several have been summed where the flows belong.
  const bool lone = step.term_count == 1, advective = step.medium.advective;
  const Vec factor = splat(lone ? step.factors[0] : 1);
  const double *low[3] = {}, *high[3] = {};
  UPWIND_UNROLL
  for (int axis = C::kFirstAxis; axis < 3; axis += C::kAxisStep) {
    const Field& term = step.terms[0].axis[axis];
    low[axis] = lone ? at(term, row.i, row.j, row.columns.first) : row.start.place(kFlow + axis);
    high[axis] = lone ? low[axis] + term.stride[axis] : row.start.place(kFlow + axis, up(axis));
  }
  row.each([&](const C& c, Index) UPWIND_INLINE_LAMBDA {
    Around flows;
    UPWIND_UNROLL
    for (int axis = C::kFirstAxis; axis < 3; axis += C::kAxisStep) {
      flows.low[axis] = factor * read(low[axis] + c.column);
      flows.high[axis] = factor * read(high[axis] + c.column);
      c.set(kFlow + axis, flows.low[axis]);
    }
    const Vec rho = read(densities + c.column);
    c.set(kDonor, advective ? rho : compressed(c, flows, rho));
    c.set(kRho, c.if_inside(rho, kAbsent));
  });
}

template <class C>
UPWIND_NOINLINE void step_upwind(const Step& step, const Row<C>& row) {
  if (!step.medium.advective) {
    return row.each_fetching([](const C& c)
                                 UPWIND_INLINE_LAMBDA { c.set(kRho, c(kRho) + upwind_change(c)); });
  }
  row.each_fetching([](const C& c) UPWIND_INLINE_LAMBDA {
    const Advected advected = advective_change(c);
    c.set(kRho, c(kRho) + advected.change);
    c.set(kDilated, advected.dilated);
  });
}

template <class C>
UPWIND_NOINLINE void find_corrections(const Row<C>& row) {
  row.each_fetching([](const C& c) UPWIND_INLINE_LAMBDA {
    Vec fluxes[3];  // Stored last, so that the axes share what they load.
    UPWIND_UNROLL
    for (int axis = C::kFirstAxis; axis < 3; axis += C::kAxisStep)
      fluxes[axis] = correction(c, axis);
    UPWIND_UNROLL
    for (int axis = C::kFirstAxis; axis < 3; axis += C::kAxisStep)
      c.set(kCorrection + axis, fluxes[axis]);
  });
}

template <class C>
UPWIND_NOINLINE void find_shares(const Row<C>& row) {
  row.each_fetching([](const C& c) UPWIND_INLINE_LAMBDA {
    const Shares shares = allowed_shares(c);
    c.set(kMayGain, shares.in);
    c.set(kMayLose, shares.out);
  });
}

template <class C>
UPWIND_NOINLINE void react_and_book(const Step& given, const Row<C>& row) {
  const Step step = given;
  const Index i = row.i, j = row.j;
  const auto finish = [&](const C& c, Index k) UPWIND_INLINE_LAMBDA {
    const auto book = [&](const Field& ledger, Vec amount) UPWIND_INLINE_LAMBDA {
      if (!step.books || ledger.origin == nullptr) return;
      write(at(ledger, i, j, k), read(at(ledger, i, j, k)) + c.if_inside(amount, 0));
    };
    const Reacted half = half_reaction(step, read(at(step.next, i, j, k)), i, j, k);
    write(at(step.next, i, j, k), c.if_inside(half.rho, 0));
    book(step.decayed, c(kDecayed) + half.decayed);
    book(step.dilated, c(kDilated));
  };
  row.each(finish, 0);
}

template <class C>
UPWIND_NOINLINE void correct(const Step& step, const Row<C>& row) {
  double* const next = at(step.next, row.i, row.j, 0);
  const auto finish = [&](const C& c, Index k) UPWIND_INLINE_LAMBDA {
    write(next + k, c.if_inside(c(kRho) + limited_change(c), 0));
  };
  row.each_aligned(finish);
  if (reacts(step) || step.medium.advective) react_and_book(step, row);
}

}  // namespace
}  // namespace upwind::mpdata
