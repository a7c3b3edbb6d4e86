// Orders points by cutting their bounding box in halves, again and again.
#pragma once

#include <cstdint>
#include <vector>

#include "runtime/array_view.hpp"
#include "transport/metric.hpp"

namespace upwind {

struct Site {
  Point point;
  Index id;
};

struct Bounds {
  Point centre;
  Point half;  // Of the width.
};

Bounds bounds_of(const Site* first, const Site* last);

// Moves the sites in the lower half of the longest side to the front. Returns where the rest
// begin; neither part is empty if there are two sites or more.
Site* bisect(Site* first, Site* last, const Bounds& bounds);

// Sorts the sites so that every box of the bisection is a range. urgency[i] belongs to the cut
// before site i, and is the mass times the size of the box that it cuts. Making only the most
// urgent cuts gives clusters that are small where the mass is.
void order_for_clustering(std::vector<Site>& sites, const std::int64_t* mass_by_id,
                          double* urgency);

}  // namespace upwind
