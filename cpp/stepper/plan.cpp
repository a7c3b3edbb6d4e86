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
constexpr double kFetchAgain = 0.1;     // The same in each step, if a 3D visit slides out of L2.
constexpr double kVisit = 1000;
constexpr double kMeeting = 12000;  // For threads to wait for one another, once per visit.

// A core's share of the last cache, in units of its L2.
constexpr double kLastCache = 8;
constexpr int kMostTermsInCache = 4;  // Making room for more would leave tiles too small.

constexpr double kMostStorage = 1.35;  // Keeps a run within 1.3 (2 + d) numbers per cell.
constexpr Index kStages = 4;
constexpr double kShortestStage =
    1e5;  // In cycles. Shorter ones cost more to hand over than they save.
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

// One patch for each thread, or in 3D for each pair, which needs less halo.
std::vector<Index3> patchings(Index threads, int dim) {
  std::vector<Index3> found = factorisations(threads, dim);
  if (dim == 3 && threads % 2 == 0)
    for (const Index3& patches : factorisations(threads / 2, dim)) found.push_back(patches);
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

// The size of the rows that a visit slides over, in units of L2.
double window(const Plan& plan, const Index3& tile, const PlanRequest& request) {
  const Index rows = plan.dim == 2 ? plan.depth : (plan.depth + tile[0]) * (tile[1] + 2);
  return static_cast<double>(rows * tile[2]) * bytes_per_vector(request) / request.caches.l2;
}

bool slides_out_of_l2(const Plan& plan, const Index3& tile, const PlanRequest& request) {
  return plan.dim == 3 && plan.depth > 4 && slides_in_l2(request) &&
         window(plan, tile, request) > 0.6;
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
  const Index3 thin{2, std::clamp<Index>(rows / (slides ? 20 : 4), 4, 32), length};
  if (!slides_out_of_l2(plan, thin, request) || rows < 40) return thin;
  // L2 then holds only the tile itself, and a thicker one keeps more from one step to the next.
  return {4, std::min<Index>(rows / 10, 32), length};
}

// Whether the rows that a visit slides over are still in a cache when the next tile needs them.
bool stays_in_cache(const Plan& plan, const PlanRequest& request) {
  if (plan.dim == 1 || plan.depth <= 4) return true;
  // A large L2 holds the tile, and the last cache can supply the rows that it loses in each pass.
  const double room = !slides_in_l2(request) ? kLastCache : plan.dim == 2 ? 2 : 2.5;
  return window(plan, plan.tile, request) <= room;
}

double cycles_per_step(const Plan& plan, const PlanRequest& request) {
  const auto threads = static_cast<double>(plan.threads());
  const double cells = static_cast<double>(volume(plan.shape)) / threads;
  const double stored = cells * plan.storage();
  const double row_start =
      plan.ring ? kRingStart / plan.extent(2) : kRowStart / (plan.size[2] + plan.depth);
  const double updates = cells * plan.work() / request.lanes * (1 + row_start);
  const double bytes = stored / request.lanes * bytes_per_vector(request);
  const double fetch = bytes < kLastCache * request.caches.l2 ? 0 : kFetchFromMemory;
  const double halo = plan.ring ? (stored * plan.size[2] / plan.extent(2) - cells) * kRingCopy
                                : (stored - cells) * kHaloCopy + stored / plan.extent(2) * kHaloRow;
  const double meeting = threads > 1 ? kMeeting * std::log2(2 * threads) : 0;
  const double again = slides_out_of_l2(plan, plan.tile, request) ? bytes / 8 * kFetchAgain : 0;
  return updates * kUpdate * plan.dim + again +
         (halo + bytes / 8 * fetch + meeting + kVisit) / plan.depth;
}

Index choose_stages(const Plan& plan, const PlanRequest& request) {
  // Two 3D stacks that run side by side both touch the ghost cell in the corner between them.
  // That cell is of no use to either, unless its lanes lie at different places across the rows.
  if (plan.threads() == 1 || (plan.dim == 3 && plan.lanes[2] < request.lanes)) return 1;
  if (request.depth > 0) return kStages;
  const auto updates = static_cast<double>(plan.stack * volume(plan.tile) * plan.depth);
  const bool long_enough = updates * kUpdate * plan.dim >= kStages * kShortestStage;
  const Index stacks = ceil_div(plan.tiles(0), plan.stack) * plan.tiles(1) * plan.tiles(2);
  const bool many = stacks >= 3 * kStages && (plan.dim < 3 || plan.tiles(1) >= kStages);
  return long_enough && many ? kStages : 1;
}

void set_depth(Plan& plan, Index depth, const PlanRequest& request) {
  plan.depth = depth;
  for (int a = 3 - plan.dim; a < 3; ++a) {
    plan.size[a] = ceil_div(plan.shape[a], plan.blocks(a));
    plan.whole[a] =
        plan.dim == 3 && a < 2 && plan.blocks(a) == 1 && !request.cut[a] && depth < plan.shape[a];
    // The later steps of a pass start further back than they need to.
    plan.halo[a] = (plan.has_deep_halo(a) ? depth : plan.pass()) + plan.pass() - 1;
  }
  const Index3 tile = request.depth > 0 ? request.tile : choose_tile(plan, request);
  for (int a = 0; a < 3; ++a) plan.tile[a] = std::min(tile[a], plan.extent(a));
  plan.stack = std::min(ceil_div(5 * depth, plan.tile[0]), plan.tiles(0));
  plan.stages = choose_stages(plan, request);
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
      cells *= (size[a] + 2.0 * (has_deep_halo(a) ? left : pass()) - 1) * blocks(a) / shape[a];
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
    for (const Index3& patches : patchings(threads, request.dim)) {
      for (const Index3& lanes : factorisations(request.lanes, request.dim)) {
        plan.patches = patches;
        plan.crew = threads / volume(patches);
        plan.lanes = lanes;
        plan.ring = can_be_ring(plan, request);
        // Lanes that share their rows share the direction of the flow, which is faster.
        const double speed = request.constant_rows && lanes[2] == request.lanes ? 1.5 : 1;
        for (Index depth = forced ? deepest : 1; depth <= deepest; depth = next_depth(plan)) {
          set_depth(plan, depth, request);
          const bool fits =
              (small || plan.storage() <= kMostStorage) && stays_in_cache(plan, request);
          if (!forced && depth > 1 && !fits) break;
          if (plan.crew > 1 && plan.stages == 1) continue;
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
