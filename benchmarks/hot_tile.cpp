// The kernel's loops on one tile, again and again, so that it never leaves L2.
#include "stepper/kernel/double_sweep.hpp"

namespace {

using upwind::Cells;
using upwind::Donor;
using upwind::Index;
using upwind::kLanes;
using upwind::Packed;

constexpr Index kEntries = 1 << 14;
alignas(64) double arrays[7][kEntries + 72];  // The density, three rates and three carries.

// Rates of mixed sign. They are tiny, so that no density decays to a subnormal number.
void fill() {
  for (auto& array : arrays)
    for (Index n = 0; n < kEntries; ++n) array[n] = 1e-9 * static_cast<double>(n * 7919 % 101 - 50);
}

// `back` cells back along each axis from a place that leaves room on all sides.
upwind::Sweep tile(Index planes, Index rows, Index length, Index back) {
  static const upwind::Patch patch{};
  const Index row = (length + 3) * kLanes;
  const Index plane = (rows + 3) * row;
  const auto field = [&](int n) {
    return Packed{arrays[n] + (2 - back) * (row + kLanes), {plane, row, kLanes}};
  };
  upwind::Sweep s{
      {planes, rows, length}, field(0), {{field(1), field(2), field(3)}}, {}, 1, {}, &patch, {}};
  s.carry[0] = {arrays[4], {0, row, kLanes}};
  s.carry[1] = {arrays[5] + back * row, {row, 0, kLanes}};
  s.carry[2] = {arrays[6] + back * row, {rows * kLanes, kLanes, 0}};
  s.beyond[0] = upwind::within(s.rho, {{planes, 0, 0}, {}});
  s.beyond[1] = upwind::within(s.rho, {{0, rows, 0}, {}});
  return s;
}

}  // namespace

// Returns the number of cell updates.
extern "C" long sweep_tile(int dim, long repeats) {
  fill();
  const upwind::Sweep first = dim == 2 ? tile(1, 6, 128, 0) : tile(2, 6, 32, 0);
  const upwind::Sweep second = tile(1, 6, 128, 1);
  for (long n = 0; n < repeats; ++n) {
    if (dim == 2)
      upwind::double_sweep<Cells::kEqual, Donor::kBySign, Donor::kBySign>(first, second);
    if (dim == 3) upwind::sweep<3, Cells::kEqual, Donor::kBySign, Donor::kBySign>(first);
  }
  return repeats * (dim == 2 ? 2 : 1) * first.size[0] * first.size[1] * first.size[2] * kLanes;
}
