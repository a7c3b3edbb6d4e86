#include "stepper/pack.hpp"

#include <algorithm>

namespace upwind {
namespace {

constexpr Index kNowhere = -1;

// Entries along one axis of a packed array, over which each lane reads consecutive ones or none.
struct Run {
  Index first;
  Index length;
  std::array<Index, kMostLanes> origin;
};

std::vector<Run> runs_along(const Layout& layout, const PackedField& field, Index patch, int axis,
                            bool faces) {
  if (field.stride[axis] == 0) return {{0, field.extent[axis], {}}};
  const Plan& plan = layout.plan();
  const Index n = plan.shape[axis];
  const bool wraps = layout.periodic(axis);
  const Index begin = faces && layout.wall(axis, false) ? 1 : 0;
  const Index end = faces && !wraps && !layout.wall(axis, true) ? n + 1 : n;
  std::vector<Run> runs;
  for (Index i = 0; i < plan.extent(axis); i += runs.back().length) {
    Run& run = runs.emplace_back(Run{i, plan.extent(axis) - i, {}});
    for (int lane = 0; lane < layout.lane_count(); ++lane) {
      const Index start = layout.start(axis, layout.block_of(patch, lane)[axis]);
      Index origin = start - plan.halo[axis] + i + (faces ? 1 : 0);
      if (wraps) origin = wrap(origin, n);
      if (origin < end) run.length = std::min(run.length, (origin < begin ? begin : end) - origin);
      run.origin[lane] = origin < begin || origin >= end ? kNowhere : origin;
    }
  }
  return runs;
}

// Calls body(index, origin of each lane) for each entry.
template <class Body>
void each_entry(const std::vector<Run>& runs, const Body& body) {
  for (const Run& run : runs) {
    auto origin = run.origin;
    for (Index i = run.first; i < run.first + run.length; ++i) {
      body(i, origin);
      for (Index& index : origin) index += index == kNowhere ? 0 : 1;
    }
  }
}

using Rows = std::array<const double*, kMostLanes>;

// The usual case, a whole vector at a time.
template <int kLanes>
void interleave(const Rows from, double scale, Index length, double* to) {
  for (Index k = 0; k < length; ++k) {
    double vector[kLanes];
    for (int lane = 0; lane < kLanes; ++lane) vector[lane] = scale * from[lane][k];
    std::copy_n(vector, kLanes, to + k * kLanes);
  }
}

void copy_run(const Rows& from, int lanes, const PlainField& plain, Index length, double* to) {
  const Index step = plain.values.stride[2];
  const double scale = plain.scale;
  const bool usual = step == 1 && std::count(from.begin(), from.begin() + lanes, nullptr) == 0;
  if (usual && lanes == 8) return interleave<8>(from, scale, length, to);
  if (usual && lanes == 4) return interleave<4>(from, scale, length, to);
  for (int lane = 0; lane < lanes; ++lane)
    for (Index k = 0; from[lane] != nullptr && k < length; ++k)
      to[k * lanes + lane] = scale * from[lane][k * step];
}

}  // namespace

void pack(const Layout& layout, const PlainField& plain, const PackedField& field, Index patch) {
  const int lanes = layout.lane_count();
  const auto along = [&](int a) {
    return runs_along(layout, field, patch, a, a == plain.face_axis);
  };
  const std::vector<Run> rows = along(1);
  const std::vector<Run> columns = along(2);
  each_entry(along(0), [&](Index i, const auto& x) {
    each_entry(rows, [&](Index j, const auto& y) {
      double* const row = field.patch(patch).data + i * field.stride[0] + j * field.stride[1];
      for (const auto& [first, length, z] : columns) {
        Rows from{};
        for (int l = 0; l < lanes; ++l)
          if (std::min({x[l], y[l], z[l]}) != kNowhere) from[l] = &plain.values(x[l], y[l], z[l]);
        double* const to = row + first * lanes;
        copy_run(from, lanes, plain, length, to);
        for (int l = 0; plain.keep.data != nullptr && l < lanes; ++l)
          for (Index k = 0; from[l] != nullptr && k < length; ++k)
            if (!plain.keep(x[l], y[l], z[l] + k)) to[k * lanes + l] = 0;
      }
    });
  });
}

}  // namespace upwind
