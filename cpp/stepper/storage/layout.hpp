// Where the cells of a grid lie in the packed arrays of patches.
#pragma once

#include <cstdint>
#include <vector>

#include "runtime/buffer.hpp"
#include "stepper/kernel.hpp"
#include "stepper/planning/plan.hpp"

namespace upwind {

constexpr int kMostLanes = 8;

enum class Boundary : std::uint8_t { kPeriodic, kWall, kOpen, kExtrapolate };
using Boundaries = std::array<std::array<Boundary, 2>, 3>;  // [axis][low, high]

// The packed arrays of all patches for one quantity.
struct PackedField {
  Buffer buffer;
  Index3 extent{};
  Index3 stride{};
  Index patch_size = 0;

  Packed patch(Index p) const {
    return {buffer.data() + p * patch_size, {stride[0], stride[1], stride[2]}};
  }
};

// What one thread of a crew copies: its part of the planes of a patch.
struct Share {
  Index patch;
  Index member;
  Index crew;

  Range of(Index planes) const { return part_of(planes, member, crew); }
};

class Layout {
 public:
  Layout(const Plan& plan, const Boundaries& boundaries);

  const Plan& plan() const { return plan_; }
  bool periodic(int axis) const { return boundaries_[axis][0] == Boundary::kPeriodic; }
  bool wall(int axis, bool high) const { return boundaries_[axis][high] == Boundary::kWall; }
  Index patch_count() const { return volume(plan_.patches); }
  int lane_count() const { return static_cast<int>(volume(plan_.lanes)); }

  Index3 block_of(Index patch, int lane) const;
  // The grid index of a block's first own cell; for the block after the last, the grid's size.
  Index start(int axis, Index block) const {
    return plan_.shape[axis] * block / plan_.blocks(axis);
  }
  Index owned(int axis, Index block) const { return start(axis, block + 1) - start(axis, block); }

  // Stores only the axes that `varies` marks.
  PackedField allocate(const std::array<bool, 3>& varies) const;
  // Copies between a patch's own cells and the part of the grid that starts at `first`.
  // Reading returns whether all numbers were finite.
  bool read(const PackedField& field, const Share& share, const Index3& first,
            const ArrayView<double>& part) const;
  void write(const PackedField& field, const Share& share, const Index3& first,
             const ArrayView<const double>& part) const;

 private:
  template <class T, class Body>
  void each_own_cell(const PackedField& field, const Share& share, const Index3& first,
                     const ArrayView<T>& part, const Body& body) const;

  Plan plan_;
  Boundaries boundaries_;
};

}  // namespace upwind
