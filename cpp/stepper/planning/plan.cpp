#include "stepper/planning/plan.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "stepper/planning/tile_shape.hpp"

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

constexpr double kMostStorage = 1.35;  // Keeps a run within 1.3 (2 + d) numbers per cell.
constexpr Index kLargestCrew = 4;
constexpr Index kCellsWorthAThread = Index{1} << 16;
constexpr double kShortestStage = 4e4;  // In cycles, or handing it over costs too much.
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

// One patch for each thread, or in 3D for each small crew, which needs less halo.
std::vector<Index3> patchings(Index threads, int dim) {
  std::vector<Index3> found;
  for (Index crew = 1; crew <= (dim == 3 ? kLargestCrew : 1); ++crew)
    if (threads % crew == 0)
      for (const Index3& patches : factorisations(threads / crew, dim)) found.push_back(patches);
  return found;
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

// The fluxes and densities kept for each step of a visit, in the units of Plan::storage.
double seam_storage(const Plan& plan) {
  const double per_axis = 2.0 * plan.depth / (1 + plan.dim);
  const double stack = std::min(1.0, 1.0 * plan.stack * plan.tile[0] / plan.size[0]);
  return (plan.whole[0] ? per_axis / plan.size[0] : 0) +
         (plan.whole[1] ? stack * per_axis / plan.size[1] : 0);
}

Index choose_stages(const Plan& plan, const PlanRequest& request) {
  // Two 3D stacks that run side by side would both touch the ghost cell in the corner between them.
  // Patch::limit prevents that, unless the lanes lie at different places across the rows.
  if (plan.threads() == 1 || (plan.dim == 3 && plan.lanes[2] < request.lanes)) return 1;
  const Index stages = 2 * std::max<Index>(plan.crew, 2);  // Slack for the faster threads.
  if (request.depth > 0) return stages;
  const auto updates = static_cast<double>(plan.stack * volume(plan.tile) * plan.depth);
  const bool long_enough = updates * kUpdate * plan.dim >= stages * kShortestStage;
  const Index stacks = ceil_div(plan.tiles(0), plan.stack) * plan.tiles(1) * plan.tiles(2);
  const bool many = stacks >= std::max<Index>(2 * stages, 12) &&
                    (plan.dim < 3 || std::min(plan.stack, plan.tiles(1)) >= stages);
  return long_enough && many ? stages : 1;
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
  // The costs are too rough to leave many threads idle on a large grid.
  const Index worth =
      std::min<Index>(volume(request.shape) / kCellsWorthAThread, (3 * request.threads + 1) / 4);
  const Index fewest = forced ? request.threads : std::max<Index>(worth, 1);
  Plan best;
  double least = std::numeric_limits<double>::infinity();
  Plan plan{request.dim, request.shape};
  for (Index threads = request.threads; threads >= fewest; threads -= 1 + threads / 8) {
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
          const bool fits = (small || plan.storage() + seam_storage(plan) <= kMostStorage) &&
                            stays_in_cache(plan, request);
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
