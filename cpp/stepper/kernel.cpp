// Compiled once for each instruction set. All that it includes has internal linkage.
#include "stepper/kernel.hpp"

#include "stepper/tile.hpp"

namespace upwind {
namespace {

void advance(const Patch& patch, const Steps& steps) {
  if (patch.dim == 1) advance_patch<1>(patch, steps);
  if (patch.dim == 2) advance_patch<2>(patch, steps);
  if (patch.dim == 3) advance_patch<3>(patch, steps);
}

double courant(const Patch& patch, const double* factors) {
  Vec largest = splat(0);
  each_cell(patch.size, [&](Index i, Index j, Index k) {
    const Index cell[3] = {i, j, k};
    Vec outflow = splat(0);
    for (int a = 3 - patch.dim; a < 3; ++a) {
      Vec low = splat(0);
      Vec high = splat(0);
      for (int term = 0; term < patch.term_count; ++term) {
        const Packed& rates = patch.terms[term].axis[a];
        const double* face = at(rates, i + patch.halo[0], j + patch.halo[1], k + patch.halo[2]);
        low = multiply_add(splat(factors[term]), load(face - rates.stride[a]), low);
        high = multiply_add(splat(factors[term]), load(face), high);
      }
      outflow = outflow + (negative_part(low) + positive_part(high));
    }
    for (int a = 3 - patch.dim; a < 3; ++a) {
      const Vec beyond = splat(static_cast<double>(cell[a])) - load(patch.owned + a * kLanes);
      outflow = by_sign(beyond, splat(0), outflow);
    }
    largest = by_sign(largest - outflow, largest, outflow);
  });
  alignas(64) double lanes[kLanes];
  store(lanes, largest);
  double result = 0;
  for (const double lane : lanes) result = lane > result ? lane : result;
  return result;
}

}  // namespace

const Kernel UPWIND_KERNEL = {kName, kLanes, advance, courant};

}  // namespace upwind
