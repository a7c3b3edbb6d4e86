#include "stepper/plan.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

namespace upwind {
namespace {

// Rough costs, in cycles. They only have to rank the plans.
constexpr double kUpdate = 3.5;         // For each vector and axis.
constexpr double kRowStart = 12;        // In vectors, for each row.
constexpr double kRingStart = 4;        // The same for rings, which follow one another in memory.
constexpr double kHaloCopy = 3;         // For each number.
constexpr double kHaloRow = 25;         // For each row and lane.
constexpr double kRingCopy = 1;         // For each number. The halo of rings is whole rows.
constexpr double kFetchFromMemory = 2;  // For each number, once per visit.
constexpr double kVisit = 1000;
constexpr double kMeeting = 12000;  // For threads to wait for one another, once per visit.

// A core's share of the last cache, in units of its L2.
constexpr double kLastCache = 8;
constexpr int kMostTermsInCache = 4;  // Making room for more would leave tiles too small.

constexpr double kMostStorage = 1.35;  // Keeps a run within 1.3 (2 + d) numbers per cell.
constexpr Index kDeepest = 128;
constexpr Index kSmallGrid = Index{1} << 19;  // Below this many cells, storage does not matter.

// Ways to write n as a product over the axes in use.
std::vector<Index3> factorisations(Index n, int dim) {
  std::vector<Index3> found;
  for (Index a = 1; a <= (dim > 2 ? n : 1); ++a)
    for (Index b = 1; n % a == 0 && b <= (dim > 1 ? n / a : 1); ++b)
      if (n / a % b == 0) found.push_back({a, b, n / a / b});
  return found;
}

double bytes_per_vector(const PlanRequest& request) {
  const int terms = std::min(request.terms, kMostTermsInCache);
  return 8.0 * request.lanes * (request.constant_rows ? 1 : 1 + request.dim * terms);
}

// A large L2 can hold the rows that a visit slides over, and tends to have a slow cache behind it.
bool slides_in_l2(const PlanRequest& request) { return request.caches.l2 >= Index{1} << 20; }

Index vectors_in(Index bytes, const PlanRequest& request) {
  return static_cast<Index>(static_cast<double>(bytes) / bytes_per_vector(request));
}

// The longest row of which a tile's worth fits in L2.
Index longest_row(const PlanRequest& request) {
  const Index in_l2 = vectors_in(request.caches.l2, request);
  return std::max<Index>(in_l2 / (slides_in_l2(request) ? 16 : 8), 128);
}

// Hardware prefetching makes long rows from L2 or beyond faster than short rows from L1.
Index3 choose_tile(const Plan& plan, const PlanRequest& request) {
  const Index row = plan.extent(2);
  const Index in_l2 = vectors_in(request.caches.l2, request);
  const Index in_l1 = vectors_in(request.caches.l1, request);
  if (plan.dim == 1) return {1, 1, plan.ring ? row : std::max<Index>(in_l1 * 3 / 4, 64)};
  const bool slides = slides_in_l2(request);
  const Index most = slides ? in_l2 / 28 : longest_row(request);
  const Index length = plan.ring ? row : ceil_div(row, ceil_div(row, most));
  const Index rows = in_l2 / length;
  // Sweeps take two or three rows at a time in 2D, and two planes in 3D.
  if (plan.dim == 2) return {1, 6 * std::clamp<Index>(rows / (slides ? 10 : 24), 1, 4), length};
  return {2, std::clamp<Index>(rows / (slides ? 20 : 4), 4, 32), length};
}

// Whether the rows that a visit slides over are still in a cache when the next tile needs them.
bool stays_in_cache(const Plan& plan, const PlanRequest& request) {
  if (plan.dim == 1 || plan.depth <= 4) return true;
  const Index rows = plan.dim == 2 ? plan.depth : (plan.depth + plan.tile[0]) * (plan.tile[1] + 2);
  // In units of L2. A 2D tile loses only two rows per pass, which the last cache can supply.
  const double room = !slides_in_l2(request) ? kLastCache : plan.dim == 2 ? 2 : 0.6;
  return rows * plan.tile[2] <= room * vectors_in(request.caches.l2, request);
}

double cycles_per_step(const Plan& plan, const PlanRequest& request) {
  const auto patches = static_cast<double>(volume(plan.patches));
  const double cells = static_cast<double>(volume(plan.shape)) / patches;
  const double stored = cells * plan.storage();
  const double row_start =
      plan.ring ? kRingStart / plan.extent(2) : kRowStart / (plan.size[2] + plan.depth);
  const double updates = cells * plan.work() / request.lanes * (1 + row_start);
  const double bytes = stored / request.lanes * bytes_per_vector(request);
  const double fetch = bytes < kLastCache * request.caches.l2 ? 0 : kFetchFromMemory;
  const double halo = plan.ring ? (stored * plan.size[2] / plan.extent(2) - cells) * kRingCopy
                                : (stored - cells) * kHaloCopy + stored / plan.extent(2) * kHaloRow;
  const double meeting = patches > 1 ? kMeeting * std::log2(2 * patches) : 0;
  return updates * kUpdate * plan.dim + (halo + bytes / 8 * fetch + meeting + kVisit) / plan.depth;
}

void set_depth(Plan& plan, Index depth, const PlanRequest& request) {
  plan.depth = depth;
  for (int a = 3 - plan.dim; a < 3; ++a) {
    plan.size[a] = ceil_div(plan.shape[a], plan.blocks(a));
    // The later steps of a pass start further back than they need to.
    plan.halo[a] = (plan.ring && a == 2 ? plan.pass() : depth) + plan.pass() - 1;
  }
  const Index3 tile = request.depth > 0 ? request.tile : choose_tile(plan, request);
  for (int a = 0; a < 3; ++a) plan.tile[a] = std::min(tile[a], plan.extent(a));
  plan.stack = std::min(ceil_div(5 * depth, plan.tile[0]), plan.tiles(0));
}

bool can_be_ring(Plan plan, const PlanRequest& request) {
  if (plan.blocks(2) != request.lanes || plan.lanes[2] != request.lanes) return false;
  plan.ring = true;
  set_depth(plan, 1, request);
  return plan.shape[2] >= 2 * request.lanes &&
         plan.extent(2) <= (request.depth > 0 ? request.tile[2] : longest_row(request));
}

Index next_depth(const Plan& plan) {
  return ceil_div(plan.depth + 1 + plan.depth / 8, plan.pass()) * plan.pass();
}

}  // namespace

double Plan::work() const {
  double updates = 0;
  for (Index left = 1; left <= depth; ++left) {
    double cells = 1;
    for (int a = 3 - dim; a < 3; ++a)
      cells *= (size[a] + 2.0 * (ring && a == 2 ? pass() : left) - 1) * blocks(a) / shape[a];
    updates += cells;
  }
  return updates / depth;
}

double Plan::storage() const {
  double cells = 1;
  for (int a = 0; a < 3; ++a) cells *= static_cast<double>(extent(a)) * blocks(a) / shape[a];
  return cells;
}

Plan make_plan(const PlanRequest& request) {
  const bool forced = request.depth > 0;
  const Index deepest = forced ? request.depth : kDeepest;
  const bool small = volume(request.shape) < kSmallGrid;
  Plan best;
  double least = std::numeric_limits<double>::infinity();
  Plan plan{request.dim, request.shape};
  for (Index threads = request.threads; threads >= (forced ? request.threads : 1);
       threads -= 1 + threads / 8) {
    for (const Index3& patches : factorisations(threads, request.dim)) {
      for (const Index3& lanes : factorisations(request.lanes, request.dim)) {
        plan.patches = patches;
        plan.lanes = lanes;
        plan.ring = can_be_ring(plan, request);
        // Lanes that share their rows share the direction of the flow, which is faster.
        const double speed = request.constant_rows && lanes[2] == request.lanes ? 1.5 : 1;
        for (Index depth = forced ? deepest : 1; depth <= deepest; depth = next_depth(plan)) {
          set_depth(plan, depth, request);
          const bool fits =
              (small || plan.storage() <= kMostStorage) && stays_in_cache(plan, request);
          if (!forced && depth > 1 && !fits) break;
          // More threads must bring a clear gain: the machine may have other work.
          const double cycles = cycles_per_step(plan, request) / speed * std::pow(threads, 0.3);
          if (cycles >= least) continue;
          least = cycles;
          best = plan;
        }
      }
    }
  }
  return best;
}

}  // namespace upwind
