// What the cache sizes mean for the shape of a tile and the depth of a visit.
#pragma once

#include "stepper/planning/plan.hpp"

namespace upwind {

// A core's share of the last cache, in units of its L2.
constexpr double kLastCache = 8;

double bytes_per_vector(const PlanRequest& request);

// The longest row of which a tile's worth fits in L2.
Index longest_row(const PlanRequest& request);

// Whether the rows that a 3D visit slides over are more than a large L2 holds.
bool slides_out_of_l2(const Plan& plan, const Index3& tile, const PlanRequest& request);

Index3 choose_tile(const Plan& plan, const PlanRequest& request);

// Whether the rows that a visit slides over are still in a cache when the next tile needs them.
bool stays_in_cache(const Plan& plan, const PlanRequest& request);

}  // namespace upwind
