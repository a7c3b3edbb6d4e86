#include "stepper/planning/tile_shape.hpp"

#include <algorithm>

namespace upwind {
namespace {

constexpr int kMostTermsInCache = 4;  // Making room for more would leave tiles too small.

// A large L2 can hold the rows that a visit slides over, which pays if the cache behind it is slow.
bool slides_in_l2(const PlanRequest& request) {
  return request.caches.l2 >= Index{1} << 20 && !request.caches.last_is_fast;
}

// Before a fast last cache, 3D tiles and deep visits gain nothing from a large L2.
Index useful_l2(const PlanRequest& request) {
  const Caches& caches = request.caches;
  return caches.last_is_fast ? std::min(caches.l2, Index{1} << 19) : caches.l2;
}

Index vectors_in(Index bytes, const PlanRequest& request) {
  return static_cast<Index>(static_cast<double>(bytes) / bytes_per_vector(request));
}

// The size of the rows that a visit slides over, in units of L2.
double window(const Plan& plan, const Index3& tile, const PlanRequest& request) {
  const Index rows = plan.dim == 2 ? plan.depth : (plan.depth + tile[0]) * (tile[1] + 2);
  return static_cast<double>(rows * tile[2]) * bytes_per_vector(request) / request.caches.l2;
}

}  // namespace

double bytes_per_vector(const PlanRequest& request) {
  const int terms = std::min(request.terms, kMostTermsInCache);
  const int rates = request.constant_rows ? 0 : request.dim * terms;
  return 8.0 * request.lanes * (1 + rates + request.extras);
}

Index longest_row(const PlanRequest& request) {
  const Index in_l2 = vectors_in(request.caches.l2, request);
  return std::max<Index>(in_l2 / (slides_in_l2(request) ? 16 : 8), 128);
}

bool slides_out_of_l2(const Plan& plan, const Index3& tile, const PlanRequest& request) {
  return plan.dim == 3 && plan.depth > 4 && slides_in_l2(request) &&
         window(plan, tile, request) > 0.6;
}

// Hardware prefetching makes long rows from L2 or beyond faster than short rows from L1.
Index3 choose_tile(const Plan& plan, const PlanRequest& request) {
  const Index row = plan.extent(2);
  const Index in_l2 = vectors_in(plan.dim == 3 ? useful_l2(request) : request.caches.l2, request);
  const Index in_l1 = vectors_in(request.caches.l1, request);
  if (plan.dim == 1) return {1, 1, plan.ring ? row : std::max<Index>(in_l1 * 3 / 4, 64)};
  const bool slides = slides_in_l2(request);
  const Index most = slides ? in_l2 / 28 : longest_row(request);
  const Index length = plan.ring ? row : ceil_div(row, ceil_div(row, most));
  const Index rows = in_l2 / length;
  // Sweeps take two planes at a time in 3D. In 2D they take two or three rows, or four with more
  // arrays.
  const Index unit = request.plain && request.terms == 1 ? 6 : 4;
  const Index units = std::clamp<Index>(rows * 6 / (slides ? 10 : 24) / unit, 1, 24 / unit);
  if (plan.dim == 2) return {1, unit * units, length};
  const Index3 thin{2, std::clamp<Index>(rows / (slides ? 20 : 4), 4, 32), length};
  if (!slides_out_of_l2(plan, thin, request) || rows < 40) return thin;
  // L2 then holds only the tile itself, and a thicker one keeps more from one step to the next.
  return {4, std::min<Index>(rows / 10, 32), length};
}

bool stays_in_cache(const Plan& plan, const PlanRequest& request) {
  if (plan.dim == 1 || plan.depth <= 4) return true;
  // The fluxes and densities that a seam keeps for each step would crowd out the cells.
  for (int a = 0; a < 2; ++a)
    if (plan.whole[a] && plan.depth > std::max<Index>(plan.size[a] / 8, 8)) return false;
  // A large L2 holds the tile, and the last cache can supply the rows that it loses in each pass.
  const double sliding = plan.dim == 2 ? 2 : 2.5;
  const double last = kLastCache * useful_l2(request) / request.caches.l2;
  return window(plan, plan.tile, request) <= (slides_in_l2(request) ? sliding : last);
}

}  // namespace upwind
