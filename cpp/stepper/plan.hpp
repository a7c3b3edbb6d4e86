// How a grid is divided. It is cut into blocks, one for each vector lane of each thread; the
// blocks of a thread form its patch. Blocks overlap by a halo, so that they can take `depth` steps
// without hearing from one another. No choice made here changes a result.
#pragma once

#include "runtime/array_view.hpp"
#include "runtime/caches.hpp"

namespace upwind {

struct PlanRequest {
  int dim;
  Index3 shape;
  int lanes;
  int threads;
  Caches caches;
  bool constant_rows = false;  // The velocity does not depend on the last axis.
  int terms = 1;               // The most that a step sums.
  Index depth = 0;             // If set, this depth and tile are used, with every thread.
  Index3 tile{0, 0, 0};
};

struct Plan {
  int dim = 0;
  Index3 shape{};
  Index3 patches{1, 1, 1};
  Index3 lanes{1, 1, 1};
  Index3 size{1, 1, 1};  // Of the largest block, without its halo.
  Index3 halo{0, 0, 0};
  Index3 tile{1, 1, 1};
  Index depth = 1;
  Index stack = 1;  // Tiles along axis 0 that are visited in a row.
  // The lanes of one patch make up the whole last axis, and exchange their ends in each pass.
  bool ring = false;

  Index pass() const { return dim == 2 ? 2 : 1; }  // The most steps in one pass over a tile.
  Index blocks(int axis) const { return patches[axis] * lanes[axis]; }
  Index extent(int axis) const { return size[axis] + 2 * halo[axis]; }
  Index tiles(int axis) const { return ceil_div(extent(axis), tile[axis]); }

  // Cells updated per step, and cells stored, for each cell of the grid.
  double work() const;
  double storage() const;
};

Plan make_plan(const PlanRequest& request);

}  // namespace upwind
