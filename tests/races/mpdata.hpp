// Steps of MPDATA on tiles that each have a thread, with every array that a tile writes.
#pragma once

#include <deque>

#include "mpdata/stepper.hpp"

namespace upwind::mpdata {

inline void step_in_small_tiles(const char* isa, int dim, bool periodic) {
  const Layout layout{dim,
                      {dim > 1 ? 7 : 1, dim > 2 ? 5 : 1, 19},
                      {periodic && dim > 1, periodic && dim > 2, periodic}};
  std::deque<std::vector<double>> memory;
  const auto filled = [&](double value, int flat_axis = -1) {
    Field field{};
    Index size = 1, first = 0;
    for (int axis = 2; axis >= 0; --axis) {
      if (axis == flat_axis) continue;
      field.stride[axis] = size;
      first += layout.first(axis) * size;
      size *= layout.padded(axis);
    }
    field.origin = memory.emplace_back(size, value).data() + first;
    return field;
  };
  const Faces faces{{filled(0.1), filled(-0.1), filled(0.1)}};
  Tracer tracer{{filled(1), filled(0)}, filled(1), filled(0), filled(0), {}};
  for (int axis = 0; axis < 3 && !periodic; ++axis) {
    if (!has_axis(dim, axis)) continue;
    for (const bool high : {false, true}) {
      tracer.sides.push_back({axis, high, high, high ? layout.shape[axis] - 1 : 0, filled(2, axis),
                              filled(0, axis), filled(0, axis)});
    }
  }
  const Medium medium{filled(1), faces, filled(0.1), true};
  const double ones[] = {1, 1};
  Stepper stepper(layout, isa, 99, {3, 2, 8});
  stepper.courant(medium, {faces}, ones, medium.decay, 1);
  stepper.advance(medium, {tracer}, {faces}, {2, ones, ones, ones, 0.1}, false);
}

}  // namespace upwind::mpdata
