// Where the cells lie in padded arrays, and how they are cut into tiles.
#pragma once

#include <vector>

#include "mpdata/kernel.hpp"

namespace upwind::mpdata {

struct Layout {
  int dim;
  Index3 shape;
  std::array<bool, 3> periodic;

  Index first(int axis) const;   // The index of the first cell.
  Index padded(int axis) const;  // The length of an array.
};

// About equal tiles, as many for each worker. No entry of `most` is exceeded unless it is 0.
std::vector<Box> tiles_of(const Layout& layout, Index workers, const Index3& most);

}  // namespace upwind::mpdata
