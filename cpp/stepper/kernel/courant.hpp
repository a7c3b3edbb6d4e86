// The stability condition: the largest share of its content that any cell gives up in a step. That
// is its outflow, or in the advective form its inflow, and what diffuses and decays.
#pragma once

#include "runtime/prefetch.hpp"
#include "stepper/kernel/box.hpp"

namespace upwind {
namespace {

// 0 in the lanes whose block ends before this cell.
UPWIND_INLINE Vec if_owned(const Patch& patch, int axis, Index cell, Vec value) {
  const Vec beyond = splat(static_cast<double>(cell)) - load(patch.owned + axis * kLanes);
  return by_sign(beyond, splat(0), value);
}

// Diffusion and decay, per unit of time.
template <int kDim>
Vec own_rate(const Patch& patch, Index i, Index j, Index k) {
  const Physics& physics = patch.physics;
  Vec rate = splat(0);
  for (int a = 3 - kDim; diffuses(physics) && a < 3; ++a) {
    const double* const high = at(physics.conductance[a], i, j, k);
    rate = rate + (load(high - physics.conductance[a].stride[a]) + load(high));
  }
  if (patch.per_volume.data != nullptr) rate = rate * load(at(patch.per_volume, i, j, k));
  return physics.decay.data == nullptr ? rate : rate + load(at(physics.decay, i, j, k));
}

// Of the cells from k on in one row.
template <int kDim, int kCount>
UPWIND_INLINE Vec largest_outflow(const Patch& patch, const double* factors, double dt, Index i,
                                  Index j, Index k) {
  Vec outflow[kCount] = {};
  for (int a = 3 - kDim; a < 3; ++a) {
    Vec low[kCount] = {};
    Vec high[kCount] = {};
    for (int term = 0; term < patch.term_count; ++term) {
      const Packed& rates = patch.terms[term].axis[a];
      const double* const first =
          at(rates, i + patch.halo[0], j + patch.halo[1], k + patch.halo[2]);
      const Vec factor = splat(patch.physics.advective ? -factors[term] : factors[term]);
      unrolled<kCount>([&](int n) UPWIND_INLINE_LAMBDA {
        const double* const face = first + n * rates.stride[2];
        prefetch_ahead(face);
        low[n] = multiply_add(factor, load(face - rates.stride[a]), low[n]);
        high[n] = multiply_add(factor, load(face), high[n]);
      });
    }
    unrolled<kCount>([&](int n) UPWIND_INLINE_LAMBDA {
      outflow[n] = outflow[n] + (negative_part(low[n]) + positive_part(high[n]));
    });
  }
  const Packed& sizes = patch.per_volume;
  for (int n = 0; sizes.data != nullptr && n < kCount; ++n)
    outflow[n] =
        outflow[n] * load(at(sizes, i + patch.halo[0], j + patch.halo[1], k + n + patch.halo[2]));
  for (int n = 0; dt != 0 && !is_plain(patch.physics) && n < kCount; ++n)
    outflow[n] = outflow[n] + splat(dt) * own_rate<kDim>(patch, i + patch.halo[0],
                                                         j + patch.halo[1], k + n + patch.halo[2]);
  Vec largest = outflow[0];
  for (int n = 1; n < kCount; ++n) largest = larger(largest, outflow[n]);
  return largest;
}

template <int kDim>
double largest_courant(const Patch& patch, const double* factors, double dt, Index first_plane,
                       Index end_plane) {
  static constexpr int kCount = 4;  // Or MSVC may not take it for a constant in the lambda.
  Vec largest = splat(0);
  each_cell({end_plane - first_plane, patch.size[1], 1}, [&](Index plane, Index j, Index) {
    const Index i = first_plane + plane;
    Vec in_row = splat(0);
    Index k = 0;
    for (; k + kCount < patch.size[2]; k += kCount)
      in_row = larger(in_row, largest_outflow<kDim, kCount>(patch, factors, dt, i, j, k));
    for (; k < patch.size[2]; ++k)
      in_row = larger(in_row,
                      if_owned(patch, 2, k, largest_outflow<kDim, 1>(patch, factors, dt, i, j, k)));
    if constexpr (kDim > 1) in_row = if_owned(patch, 1, j, in_row);
    if constexpr (kDim > 2) in_row = if_owned(patch, 0, i, in_row);
    largest = larger(largest, in_row);
  });
  alignas(64) double lanes[kLanes];
  store(lanes, largest);
  double result = 0;
  for (const double lane : lanes) result = lane > result ? lane : result;
  return result;
}

}  // namespace
}  // namespace upwind
