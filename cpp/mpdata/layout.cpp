#include "mpdata/layout.hpp"

#include <algorithm>
#include <numeric>

#include "runtime/caches.hpp"

namespace upwind::mpdata {
namespace {

// As many as keep the planes of a 3D tile in the second-level cache, or nearly if the next is fast.
Index most_rows(const Layout& layout) {
  constexpr Index kQuantitiesInUse = 11;
  const Index columns = std::min(layout.shape[2], most_columns(3)) + 2 * kReach;
  const Index bytes = kPlanesKept * kQuantitiesInUse * columns * Index{sizeof(double)};
  const Caches caches = detect_caches();
  return std::max<Index>(caches.l2 * (caches.last_is_fast ? 2 : 1) / bytes - kReach, 8);
}

}  // namespace

Index Layout::first(int axis) const {
  if (axis == kColumnAxis) return kRowMargin;
  return has_axis(dim, axis) ? kReach : 0;
}

Index Layout::padded(int axis) const {
  const Index length = shape[axis] + 2 * first(axis);
  return axis == kColumnAxis ? ceil_div(length, kWidestVector) * kWidestVector : length;
}

std::vector<Box> tiles_of(const Layout& layout, Index workers, const Index3& most) {
  const Index3& shape = layout.shape;
  const Index vectors = ceil_div(shape[2], kWidestVector);
  Index widest = most_columns(layout.dim);
  if (most[2] > 0) widest = std::min(widest, most[2]);
  Index3 parts{1, ceil_div(shape[1], most[1] > 0 ? most[1] : most_rows(layout)),
               ceil_div(vectors, ceil_div(widest, kWidestVector))};
  parts[0] = most[0] > 0 ? ceil_div(shape[0], most[0])
                         : std::min(workers / std::gcd(workers, parts[1] * parts[2]),
                                    ceil_div(shape[0], 2 * kReach));
  std::vector<Box> tiles;
  for (Index i = 0; i < parts[0]; ++i) {
    for (Index j = 0; j < parts[1]; ++j) {
      for (Index k = 0; k < parts[2]; ++k) {
        const Range part = part_of(vectors, k, parts[2]);
        const Range columns{part.first * kWidestVector,
                            std::min(part.end * kWidestVector, shape[2])};
        tiles.push_back(
            {{part_of(shape[0], i, parts[0]), part_of(shape[1], j, parts[1]), columns}});
      }
    }
  }
  return tiles;
}

}  // namespace upwind::mpdata
