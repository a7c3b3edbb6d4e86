#include "stepper/storage/open_sides.hpp"

#include <algorithm>
#include <map>

namespace upwind {

OpenSides::OpenSides(const Layout& layout, const Boundaries& boundaries)
    : layout_(layout), boundaries_(boundaries), sides_(layout.patch_count()) {
  const Plan& plan = layout.plan();
  const int lanes = layout.lane_count();
  const auto add_planes = [&](Index patch, int axis, bool high) {
    std::map<Index, std::vector<int>> lanes_at;
    for (int lane = 0; lane < lanes; ++lane) {
      const Index start = layout.start(axis, layout.block_of(patch, lane)[axis]);
      const Index below = (high ? plan.shape[axis] : 0) - 1 - start + plan.halo[axis];
      if (below >= 0 && below < plan.extent(axis) - 1) lanes_at[below].push_back(lane);
    }
    Packed shape{};
    Index size = lanes;
    for (int a = 2; a >= 0; --a) {
      shape.stride[a] = a == axis ? 0 : size;
      size *= a == axis ? 1 : plan.extent(a);
    }
    for (const auto& [below, used] : lanes_at) {
      Buffer storage(lanes + 4 * size);
      for (const int lane : used) storage.data()[lane] = -1;
      const bool extrapolate = boundaries[axis][high] == Boundary::kExtrapolate;
      OpenSide side{axis, high, extrapolate, below, storage.data(), shape, shape, shape, shape};
      side.inflow.data = storage.data() + lanes;
      side.gained.data = side.inflow.data + size;
      side.lost.data = side.gained.data + size;
      side.dilated.data = side.lost.data + size;
      sides_[patch].push_back(side);
      planes_.push_back({patch, side, std::move(storage), size, {}});
    }
  };
  for (Index patch = 0; patch < layout.patch_count(); ++patch)
    for (int axis = 3 - plan.dim; axis < 3; ++axis)
      for (const bool high : {false, true})
        if (boundaries[axis][high] == Boundary::kOpen ||
            boundaries[axis][high] == Boundary::kExtrapolate)
          add_planes(patch, axis, high);
}

// Calls body(side, offset in its arrays, index on the domain's side) for each copy of each face.
template <class Body>
void OpenSides::each_face(int axis, bool high, bool own_only, const Body& body) const {
  const Plan& plan = layout_.plan();
  const int p = axis == 0 ? 1 : 0;
  const int q = axis == 2 ? 1 : 2;
  for (const Plane& plane : planes_) {
    const OpenSide& side = plane.side;
    for (int lane = 0; lane < layout_.lane_count(); ++lane) {
      if (side.axis != axis || side.high != high || side.use[lane] == 0) continue;
      const Index3 block = layout_.block_of(plane.patch, lane);
      const auto locate = [&](int a, Index i) -> Index {
        const Index local = i - plan.halo[a];
        if (own_only && (local < 0 || local >= layout_.owned(a, block[a]))) return -1;
        const Index cell = layout_.start(a, block[a]) + local;
        if (boundaries_[a][0] == Boundary::kPeriodic) return wrap(cell, plan.shape[a]);
        return cell < plan.shape[a] ? cell : -1;
      };
      if (own_only && locate(axis, side.below + (high ? 0 : 1)) < 0) continue;
      for (Index i = 0; i < plan.extent(p); ++i) {
        Index3 face{0, 0, 0};
        face[p] = locate(p, i);
        for (Index j = 0; face[p] >= 0 && j < plan.extent(q); ++j) {
          face[q] = locate(q, j);
          if (face[q] >= 0)
            body(side, i * side.inflow.stride[p] + j * side.inflow.stride[q] + lane, face);
        }
      }
    }
  }
}

void OpenSides::set_inflow(int axis, bool high, const ArrayView<const double>& values) {
  each_face(axis, high, false, [&](const OpenSide& side, Index offset, const Index3& face) {
    side.inflow.data[offset] = values(face[0], face[1], face[2]);
  });
}

void OpenSides::read_ledger(int axis, bool high,
                            const std::array<ArrayView<double>, 3>& lines) const {
  each_face(axis, high, true, [&](const OpenSide& side, Index offset, const Index3& face) {
    lines[0](face[0], face[1], face[2]) = side.gained.data[offset];
    lines[1](face[0], face[1], face[2]) = side.lost.data[offset];
    lines[2](face[0], face[1], face[2]) = side.dilated.data[offset];
  });
}

void OpenSides::save_ledgers() {
  for (Plane& plane : planes_)
    plane.saved.assign(plane.side.gained.data, plane.side.gained.data + 3 * plane.size);
}

void OpenSides::restore_ledgers() {
  for (Plane& plane : planes_)
    std::copy(plane.saved.begin(), plane.saved.end(), plane.side.gained.data);
}

}  // namespace upwind
