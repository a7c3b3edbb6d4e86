// The c-transform, min over sites y of value(y) + cost(x, y), by branch and bound.
#pragma once

#include <vector>

#include "transport/bisection.hpp"

namespace upwind {

class BoxTree {
 public:
  static constexpr int kMostNearest = 16;

  BoxTree(std::vector<Site> sites, const Metric& metric);

  Index size() const { return static_cast<Index>(sites_.size()); }
  void set_values(const double* value_by_id);

  // For each query, `minima` gets a number at most `slack` below the minimum and never above it,
  // and `nearest` gets the ids of `count` sites that come closest to it (-1 if there are fewer).
  void transform(const Point* queries, Index query_count, int count, double slack, double* minima,
                 Index* nearest) const;

 private:
  // On the box's sites, value(y) >= least and value(y) >= offset + slope . (y - centre).
  struct Box {
    Bounds bounds;
    double radius;
    double least = 0;
    double offset = 0;
    Point slope{};
    Index first, last;
    Index second_child = 0;  // The first follows the box itself. 0 for a leaf.
  };
  class Search;

  Index build(Index first, Index last);
  void fit(Box& box) const;
  double lower_bound(const Box& box, const Point& x) const;

  Metric metric_;
  std::vector<Site> sites_;
  std::vector<double> values_;
  std::vector<Box> boxes_;
};

}  // namespace upwind
