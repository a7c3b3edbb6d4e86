#include "stepper/storage/halo.hpp"

#include <algorithm>

namespace upwind {
namespace {

Index c_stride(const Index3& shape, int axis) {
  return axis == 0 ? shape[1] * shape[2] : axis == 1 ? shape[2] : 1;
}

}  // namespace

Halo::Halo(const Layout& layout, const PackedField& field, Index patch)
    : plan_(layout.plan()), packed_(field.patch(patch)), lanes_(layout.lane_count()) {
  const std::vector<Span> planes = spans(layout, field, patch, 0);
  const std::vector<Span> rows = spans(layout, field, patch, 1);
  const std::vector<Span> columns = spans(layout, field, patch, 2);
  for (const Span& plane : planes)
    for (const Span& row : rows)
      for (const Span& column : columns) add_region({&plane, &row, &column});
}

std::vector<Halo::Span> Halo::spans(const Layout& layout, const PackedField& field, Index patch,
                                    int axis) {
  const Plan& plan = layout.plan();
  const Index n = plan.shape[axis];
  const auto offset = [&](Index block, Index entry) {
    return block / plan.lanes[axis] * c_stride(plan.patches, axis) * field.patch_size +
           block % plan.lanes[axis] * c_stride(plan.lanes, axis) + entry * field.stride[axis];
  };
  if (axis == 2 && plan.ring) {
    const std::vector<std::optional<Index>> in_place(layout.lane_count(), Index{0});
    return {{plan.halo[2], plan.halo[2] + plan.size[2], in_place}};
  }
  std::vector<Span> found;
  for (Index i = 0; i < plan.extent(axis); i = found.back().end) {
    Span& span = found.emplace_back(Span{i, plan.extent(axis), {}});
    for (int lane = 0; lane < layout.lane_count(); ++lane) {
      const Index block = layout.block_of(patch, lane)[axis];
      Index cell = layout.start(axis, block) - plan.halo[axis] + i;
      if (layout.periodic(axis)) cell = wrap(cell, n);
      if (cell < 0) span.end = std::min(span.end, i - cell);
      if (cell < 0 || cell >= n) {
        span.distance.emplace_back();
        continue;
      }
      const Index owner = ((cell + 1) * plan.blocks(axis) - 1) / n;
      const Index entry = cell - layout.start(axis, owner) + plan.halo[axis];
      span.end = std::min(span.end, i + layout.start(axis, owner + 1) - cell);
      span.distance.emplace_back(offset(owner, entry) - offset(block, i));
    }
  }
  return found;
}

void Halo::add_region(const std::array<const Span*, 3>& spans) {
  Region region{};
  for (int a = 0; a < 3; ++a) {
    region.first[a] = spans[a]->first;
    region.end[a] = spans[a]->end;
  }
  for (int lane = 0; lane < lanes_; ++lane) {
    Index distance = 0;
    bool inside = true;
    for (const Span* span : spans) {
      inside = inside && span->distance[lane].has_value();
      distance += span->distance[lane].value_or(0);
    }
    if (!inside) region.cleared.push_back(lane);
    if (inside && distance != 0) region.moves.push_back({lane, distance});
  }
  const auto alike = [&](const Move& move) { return move.distance == region.moves[0].distance; };
  region.whole_vectors = std::count_if(region.moves.begin(), region.moves.end(), alike) == lanes_;
  if (!region.moves.empty() || !region.cleared.empty()) regions_.push_back(std::move(region));
}

void Halo::refresh(Index depth, const Share& share) const {
  for (const Region& region : regions_) {
    Index3 first = region.first;
    Index3 end = region.end;
    for (int a = 3 - plan_.dim; a < 3; ++a) {
      first[a] = std::max(first[a], plan_.halo[a] - depth);
      end[a] = std::min(end[a], plan_.halo[a] + plan_.size[a] + depth);
    }
    if (end[0] <= first[0] || end[2] <= first[2]) continue;
    const Range planes = share.of(end[0] - first[0]);
    for (Index i = first[0] + planes.first; i < first[0] + planes.end; ++i)
      for (Index j = first[1]; j < end[1]; ++j)
        refresh_row(
            region,
            packed_.data + i * packed_.stride[0] + j * packed_.stride[1] + first[2] * lanes_,
            (end[2] - first[2]) * lanes_);
  }
}

void Halo::refresh_row(const Region& region, double* row, Index length) const {
  if (region.whole_vectors) {
    std::copy_n(row + region.moves[0].distance, length, row);
    return;
  }
  const Index step = lanes_;
  for (const Move move : region.moves)
    for (Index k = move.lane; k < length; k += step) row[k] = row[k + move.distance];
  for (const int lane : region.cleared)
    for (Index k = lane; k < length; k += step) row[k] = 0;
}

}  // namespace upwind
