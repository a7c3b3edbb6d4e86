// The upwind step at open sides.
#pragma once

#include "mpdata/kernel/rows.hpp"

namespace upwind::mpdata {
namespace {

inline bool holds(Range range, Index i) { return range.first <= i && i < range.end; }

// Fills the ghost cell behind a face, and gives the masses that will enter and leave through it.
template <class C>
UPWIND_INLINE void open_face(const Side& side, const C& c, double inflow, double (&masses)[2]) {
  const Shift ghost = up(side.axis, kHere, side.high ? 1 : -1);
  const double flow = *c.place(kFlow + side.axis, side.high ? ghost : kHere);
  const double inwards = side.high ? -flow : flow;
  const double edge = *c.place(kDonor), outer = side.extrapolates ? edge : inflow;
  *c.place(kDonor, ghost) = outer;
  *c.place(kRho, ghost) = inwards > 0 ? outer : kAbsent;
  masses[0] = inwards > 0 ? inwards * outer : 0;
  masses[1] = inwards < 0 ? -inwards * edge : 0;
}

// For the cells of a row that lie at a side. Only the tile that owns a cell keeps its ledgers.
template <class C>
UPWIND_NOINLINE void open_sides(const Step& step, const Box& tile, const Row<C>& row) {
  const Index i = row.i, j = row.j;
  const bool books = step.books && holds(tile.along[0], i) && holds(tile.along[1], j);
  for (const Side* side = step.sides; side != step.sides + step.side_count; ++side) {
    Range columns{row.columns.first - 2, row.columns.end + 2};
    if (side->axis == kColumnAxis) {
      if (!holds(columns, side->edge)) continue;
      columns = {side->edge, side->edge + 1};
    } else if (side->edge != (side->axis == 0 ? i : j)) {
      continue;
    }
    for (Index k = columns.first; k < columns.end; ++k) {
      double masses[2];
      open_face(*side, row.cells(k), step.inflow_factor * *at(side->inflow, i, j, k), masses);
      if (!books || !holds(row.columns, k)) continue;
      *at(side->gained, i, j, k) += masses[0];
      *at(side->lost, i, j, k) += masses[1];
    }
  }
}

}  // namespace
}  // namespace upwind::mpdata
