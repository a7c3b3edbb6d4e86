// One step of one tile, in one trip through its planes. Each stage lags behind the one that feeds
// it, so that only four planes of each quantity are kept, and those stay in cache.
//
//   plane    p + 1          p        p - 1    p - 2                 p - 3
//   stage    sum of terms   donors   upwind   corrections, shares   the new density
//
// Tiles overlap: each works out what it needs around itself from the old densities.
#include "mpdata/kernel.hpp"

#include "mpdata/kernel/sides.hpp"

namespace upwind::mpdata {
namespace {

template <class C>
class Trip {
 public:
  Trip(const Step& step, const Box& tile, double* scratch)
      : step_(step),
        tile_(tile),
        scratch_(scratch + kWidestVector + kReach),
        plane_size_(plane_size(C::kDim, tile.along[1].end - tile.along[1].first)) {}

  void take() const {
    const Range planes = widened(0, 4, 3), rows = widened(1, 4, 3);
    for (Index p = planes.first; p < planes.end; ++p)
      for (Index q = rows.first; q < rows.end; ++q) take_stages(p, q);
  }

 private:
  // Rows lag as planes do, so a stage finds the newest of its input in the first-level cache.
  void take_stages(Index p, Index q) const {
    const Field* const flows = step_.terms[0].axis;
    Row<C> row;
    const auto fetch = [&](const Field& first, const Field& second) {
      row.upcoming[0] = upcoming(first, p, q);
      row.upcoming[1] = upcoming(second, p, q);
    };
    if (step_.term_count > 1 && find(row, p, q, -1, 3, 4)) sum_flows(step_, row);
    if (find(row, p, q, 0, 3, 3)) find_donors(step_, row);
    if (find(row, p, q, 1, 2, 2)) {
      if (C::kHasSizes && step_.side_count > 0) open_sides(step_, tile_, row);
      fetch(step_.rho, C::kHasSizes ? step_.medium.inverse_volumes : step_.rho);
      step_upwind(step_, row);
    }
    if (find(row, p, q, 2, 2, 1)) {
      fetch(flows[2], flows[2]);
      if (C::kDim == 3) row.upcoming[0] = upcoming(flows[1], p, q + 1);  // The high faces.
      find_corrections(row);
    }
    if (find(row, p, q, 2, 1, 1)) {
      row.upcoming[0] = upcoming(flows[C::kFirstAxis], p + 1, q);
      row.upcoming[1] = upcoming(step_.next, p - 3, q - 3);
      find_shares(row);
    }
    if (find(row, p, q, 3, 0, 0)) correct(step_, row);
  }

  // The row that comes after (i, j).
  static const double* upcoming(const Field& field, Index i, Index j) {
    return at(field, i + (C::kDim == 2 ? 1 : 0), j + (C::kDim == 3 ? 1 : 0), 0);
  }

  Range widened(int axis, Index before, Index after) const {
    const Range own = tile_.along[axis];
    return has_axis(C::kDim, axis) ? Range{own.first - before, own.end + after} : own;
  }

  // The row that lags so far behind (p, q), if it lies within so many layers around the tile.
  UPWIND_INLINE bool find(Row<C>& row, Index p, Index q, Index lag, Index before,
                          Index after) const {
    const Index i = C::kDim > 1 ? p - lag : p, j = C::kDim > 2 ? q - lag : q;
    if (!holds(widened(0, before, after), i) || !holds(widened(1, before, after), j)) return false;
    double* const first =
        scratch_ + (j - widened(1, kReach, 0).first) * kQuantities * pitch(C::kDim);
    const auto plane = [&](Index n) { return first + (n & (kPlanesKept - 1)) * plane_size_; };
    row = {{{plane(i - 1), plane(i), plane(i + 1)}, 0}, i, j, tile_.along[kColumnAxis], {}};
    return true;
  }

  const Step& step_;
  const Box& tile_;
  double* scratch_;
  Index plane_size_;
};

template <int kDim>
void step_tile_in(const Step& step, const Box& tile, double* scratch) {
  if (step.medium.inverse_volumes.origin == nullptr)
    return Trip<Cells<kDim, false>>(step, tile, scratch).take();
  Trip<Cells<kDim, true>>(step, tile, scratch).take();
}

void step_tile(const Step& step, const Box& tile, double* scratch) {
  if (step.dim == 1) return step_tile_in<1>(step, tile, scratch);
  if (step.dim == 2) return step_tile_in<2>(step, tile, scratch);
  step_tile_in<3>(step, tile, scratch);
}

}  // namespace

const Kernel UPWIND_KERNEL = {kName, step_tile};

}  // namespace upwind::mpdata
