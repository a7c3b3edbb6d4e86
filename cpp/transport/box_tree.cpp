#include "transport/box_tree.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "runtime/threads.hpp"

namespace upwind {
namespace {

constexpr Index kLeafSize = 10;
constexpr double kInfinity = std::numeric_limits<double>::infinity();

}  // namespace

BoxTree::BoxTree(std::vector<Site> sites, const Metric& metric)
    : metric_(metric), sites_(std::move(sites)), values_(sites_.size()) {
  build(0, size());
}

Index BoxTree::build(Index first, Index last) {
  Site* const sites = sites_.data();
  const Bounds bounds = bounds_of(sites + first, sites + last);
  const auto self = static_cast<Index>(boxes_.size());
  boxes_.push_back({bounds, Metric::length(bounds.half), 0, 0, {}, first, last});
  if (last - first > kLeafSize) {
    const Index middle = bisect(sites + first, sites + last, bounds) - sites;
    build(first, middle);
    const Index second = build(middle, last);
    boxes_[self].second_child = second;
  }
  return self;
}

void BoxTree::set_values(const double* value_by_id) {
  for (Index i = 0; i < size(); ++i) values_[i] = value_by_id[sites_[i].id];
  parallel_ranges(static_cast<Index>(boxes_.size()), 256, 0, [&](Index begin, Index end) {
    for (Index b = begin; b < end; ++b) fit(boxes_[b]);
  });
}

// Any slope gives a true bound, so a regression along each axis in turn is enough.
void BoxTree::fit(Box& box) const {
  const auto count = static_cast<double>(box.last - box.first);
  Point mean{};
  for (Index i = box.first; i < box.last; ++i)
    for (int k = 0; k < 3; ++k) mean[k] += sites_[i].point[k] / count;
  Point moment{};
  std::array<Point, 3> spread{};
  for (Index i = box.first; i < box.last; ++i) {
    for (int k = 0; k < 3; ++k) {
      const double y = sites_[i].point[k] - mean[k];
      moment[k] += y * (values_[i] - values_[box.first]);
      for (int l = 0; l < 3; ++l) spread[k][l] += y * (sites_[i].point[l] - mean[l]);
    }
  }
  Point slope{};
  for (int turn = 0; turn < 9; ++turn) {
    const int k = turn % 3;
    if (box.bounds.half[k] <= 1e-6 * box.radius) continue;
    const Point& s = spread[k];
    slope[k] += (moment[k] - s[0] * slope[0] - s[1] * slope[1] - s[2] * slope[2]) / s[k];
  }
  box.slope = slope;
  box.least = box.offset = kInfinity;
  for (Index i = box.first; i < box.last; ++i) {
    double rest = values_[i];
    for (int k = 0; k < 3; ++k) rest -= slope[k] * (sites_[i].point[k] - box.bounds.centre[k]);
    box.least = std::min(box.least, values_[i]);
    box.offset = std::min(box.offset, rest);
  }
}

// Near the minimum the slopes of value and cost cancel. A bound that keeps both slopes is then off
// by the square of the box's size, where least value plus least cost is off by the size itself.
double BoxTree::lower_bound(const Box& box, const Point& x) const {
  const Point& half = box.bounds.half;
  const Point d = metric_.offset(x, box.bounds.centre);
  Point gap{};
  bool one_image = true;
  for (int k = 0; k < 3; ++k) {
    gap[k] = std::max(std::abs(d[k]) - half[k], 0.0);
    one_image &= 2 * (std::abs(d[k]) + half[k]) <= metric_.period[k];
  }
  const double nearest = Metric::length(gap);
  const double least_cost = metric_.of_distance(nearest);
  const double distance = Metric::length(d);
  if (!one_image || distance == 0) return box.least + least_cost;
  // Over the box's range of distances, the chord of the cost is steeper than its middle, and the
  // convex distance lies above its tangent plane at the centre.
  const double rise = metric_.r == 0 ? 1 : 1 / (metric_.r + (nearest + distance + box.radius) / 2);
  double bound = box.offset + least_cost + rise * (distance - nearest);
  const double pull = rise / distance;
  for (int k = 0; k < 3; ++k) bound -= std::abs(box.slope[k] + pull * d[k]) * half[k];
  return std::max(bound, box.least + least_cost);
}

class BoxTree::Search {
 public:
  Search(const BoxTree& tree, int count, double slack) : tree_(tree), count_(count), slack_(slack) {
    best_.fill({kInfinity, -1});
  }

  // Starts from the best sites of the query before, which is usually a neighbour.
  double run(const Point& x, Index* nearest) {
    x_ = x;
    const auto earlier = best_;
    best_.fill({kInfinity, -1});
    for (int n = 0; n < count_ && earlier[n].second >= 0; ++n) offer(earlier[n].second);
    least_pruned_ = kInfinity;
    visit(0);
    for (int n = 0; n < count_; ++n)
      nearest[n] = best_[n].second < 0 ? -1 : tree_.sites_[best_[n].second].id;
    return std::min(best_[0].first, least_pruned_);
  }

 private:
  void offer(Index site) {
    const double total = tree_.values_[site] + tree_.metric_.cost(x_, tree_.sites_[site].point);
    if (!(total < best_[count_ - 1].first)) return;
    for (int n = 0; n < count_; ++n)
      if (best_[n].second == site) return;
    int n = count_ - 1;
    for (; n > 0 && total < best_[n - 1].first; --n) best_[n] = best_[n - 1];
    best_[n] = {total, site};
  }

  void visit(Index b) {
    const Box& box = tree_.boxes_[b];
    if (box.second_child == 0) {
      for (Index site = box.first; site < box.last; ++site) offer(site);
      return;
    }
    std::pair<double, Index> children[2] = {
        {tree_.lower_bound(tree_.boxes_[b + 1], x_), b + 1},
        {tree_.lower_bound(tree_.boxes_[box.second_child], x_), box.second_child}};
    if (children[1].first < children[0].first) std::swap(children[0], children[1]);
    for (const auto& [bound, child] : children) {
      if (bound < best_[count_ - 1].first - slack_) {
        visit(child);
      } else {
        least_pruned_ = std::min(least_pruned_, bound);
      }
    }
  }

  const BoxTree& tree_;
  int count_;
  double slack_;
  Point x_{};
  std::array<std::pair<double, Index>, kMostNearest> best_;
  double least_pruned_ = kInfinity;
};

void BoxTree::transform(const Point* queries, Index query_count, int count, double slack,
                        double* minima, Index* nearest) const {
  parallel_ranges(query_count, 128, 0, [&](Index begin, Index end) {
    Search search(*this, count, slack);
    for (Index q = begin; q < end; ++q) minima[q] = search.run(queries[q], nearest + q * count);
  });
}

}  // namespace upwind
