#include "transport/bisection.hpp"

#include <algorithm>
#include <limits>

namespace upwind {
namespace {

double cut_recursively(Site* first, Site* last, const std::int64_t* mass_by_id, double* urgency) {
  if (last - first == 1) return static_cast<double>(mass_by_id[first->id]);
  const Bounds bounds = bounds_of(first, last);
  Site* const middle = bisect(first, last, bounds);
  double* const at_cut = urgency + (middle - first);
  const double mass = cut_recursively(first, middle, mass_by_id, urgency) +
                      cut_recursively(middle, last, mass_by_id, at_cut);
  *at_cut = mass * Metric::length(bounds.half);
  return mass;
}

}  // namespace

Bounds bounds_of(const Site* first, const Site* last) {
  Point low = first->point;
  Point high = low;
  for (const Site* site = first; site != last; ++site) {
    for (int k = 0; k < 3; ++k) {
      low[k] = std::min(low[k], site->point[k]);
      high[k] = std::max(high[k], site->point[k]);
    }
  }
  Bounds bounds{};
  for (int k = 0; k < 3; ++k) {
    bounds.centre[k] = (low[k] + high[k]) / 2;
    bounds.half[k] = (high[k] - low[k]) / 2;
  }
  return bounds;
}

Site* bisect(Site* first, Site* last, const Bounds& bounds) {
  const auto axis = std::max_element(bounds.half.begin(), bounds.half.end()) - bounds.half.begin();
  Site* const middle = std::partition(
      first, last, [&](const Site& site) { return site.point[axis] < bounds.centre[axis]; });
  return middle == first || middle == last ? first + (last - first) / 2 : middle;
}

void order_for_clustering(std::vector<Site>& sites, const std::int64_t* mass_by_id,
                          double* urgency) {
  if (sites.empty()) return;
  urgency[0] = std::numeric_limits<double>::infinity();
  cut_recursively(sites.data(), sites.data() + sites.size(), mass_by_id, urgency);
}

}  // namespace upwind
