// How a grid is divided. It is cut into patches, one for each crew of threads, and those into
// blocks, one for each vector lane. Blocks overlap by a halo, so that they can take `depth` steps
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
  std::array<bool, 3> cut{};  // The grid goes on beyond this axis, in another process.
  int extras = 0;             // Volumes, coefficients and ledgers that vary along the last axis.
  bool plain = true;          // Nothing diffuses or decays, and the form is conservative.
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
  Index stack = 1;   // Tiles along axis 0 that are visited in a row.
  Index crew = 1;    // Threads for each patch.
  Index stages = 1;  // Of a stack. With more than one, threads can share a patch.
  // The lanes of one patch make up the whole last axis, and exchange their ends in each pass.
  bool ring = false;
  // In 3D, one block spans this axis, which then has no deep halo. If periodic, it has a seam.
  std::array<bool, 3> whole{};

  Index threads() const { return volume(patches) * crew; }
  Index pass() const { return dim == 2 ? 2 : 1; }  // The most steps in one pass over a tile.
  // Tracers that take each pass together. Only in 3D does a pass wait for its rates to reach L2.
  Index group() const { return dim == 3 ? 2 : 1; }
  bool has_deep_halo(int axis) const { return axis == 2 ? !ring : !whole[axis]; }
  Index blocks(int axis) const { return patches[axis] * lanes[axis]; }
  Index extent(int axis) const { return size[axis] + 2 * halo[axis]; }
  Index tiles(int axis) const {
    return ceil_div(extent(axis) + (whole[axis] ? 2 * depth : 0), tile[axis]);
  }

  // Cells updated per step, and cells stored, for each cell of the grid.
  double work() const;
  double storage() const;
};

Plan make_plan(const PlanRequest& request);

}  // namespace upwind
