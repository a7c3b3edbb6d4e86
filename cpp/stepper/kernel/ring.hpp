// A row that the lanes share out between them needs no deep halo: the cell beyond the end of one
// lane is the first of the next, in the same row of vectors. So it can be fetched for each pass.
#pragma once

#include "stepper/kernel/box.hpp"

namespace upwind {
namespace {

// Fills kWidth ghost cells at both ends of a row, which is given by its first own cell.
template <int kWidth>
UPWIND_INLINE void close_ring(const Patch& patch, double* row) {
  const Index last = patch.size[2] - 1;
  // Negative in the lanes that own one cell fewer than the others.
  const Vec shorter = load(patch.owned + 2 * kLanes) - splat(static_cast<double>(patch.size[2]));
  const auto cell = [row](Index k) UPWIND_INLINE_LAMBDA { return load(row + k * kLanes); };
  Vec before = cell(last);
  for (Index n = 0; n <= kWidth; ++n) {
    const Vec beyond = from_next_lane(cell(n));
    store(row + (last + n) * kLanes, by_sign(shorter, before, beyond));
    before = beyond;
  }
  for (Index n = 0; n < kWidth; ++n)
    store(row - (n + 1) * kLanes,
          from_previous_lane(by_sign(shorter, cell(last - n), cell(last - n - 1))));
}

template <int kWidth>
void close_rings(const Patch& patch, const Box& box) {
  const Packed rho = within(patch.rho, {{box.first[0], box.first[1], patch.halo[2]}, {}});
  each_cell({box.size[0], box.size[1], 1},
            [&](Index i, Index j, Index) { close_ring<kWidth>(patch, at(rho, i, j, 0)); });
}

}  // namespace
}  // namespace upwind
