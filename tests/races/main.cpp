// Steps tracers in random grids on threads that share patches, for ThreadSanitizer to watch.
// With the argument "planted", those threads race on purpose, and it must say so.
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <deque>
#include <random>
#include <string_view>
#include <thread>
#include <vector>

#include "mpdata.hpp"
#include "stepper/dispatch.hpp"
#include "stepper/stepper.hpp"

namespace upwind {
namespace {

constexpr int kTrials = 60;  // For each kernel.

// NOLINTNEXTLINE(bugprone-random-generator-seed, bugprone-throwing-static-initialization)
std::mt19937 generator;  // Unseeded, for the same cases in every run.
const Kernel* real_kernel = nullptr;
bool planted = false;

Index between(Index low, Index high) {
  return std::uniform_int_distribution<Index>(low, high)(generator);
}

std::vector<double> noise(Index count) {
  std::vector<double> values(count);
  for (double& value : values) value = std::uniform_real_distribution<double>(-1, 1)(generator);
  return values;
}

template <class T>
ArrayView<T> view_of(T* data, const Index3& shape) {
  return {data, shape, {shape[1] * shape[2], shape[2], 1}};
}

// The lock that hands out jobs orders all those that do not overlap in time, and so hides their
// races. A pause makes jobs overlap, however few cores are free.
void advance_slowly(const Patch& patch, const Steps& steps, const Job& job) {
  if (planted) patch.rho.data[0] = 0;  // A corner of the halo, which changes no result.
  std::this_thread::sleep_for(std::chrono::microseconds(20));
  real_kernel->advance(patch, steps, job);
}

Boundaries random_boundaries(int dim) {
  constexpr Boundary kSides[] = {Boundary::kWall, Boundary::kOpen, Boundary::kExtrapolate};
  Boundaries boundaries{};
  for (int a = 0; a < 3; ++a) {
    const bool periodic = a < 3 - dim || between(0, 2) == 0;
    for (Boundary& side : boundaries[a])
      side = periodic ? Boundary::kPeriodic : kSides[between(0, 2)];
  }
  return boundaries;
}

// Small tiles, so that a small grid has many. Every other 3D plan has rows that are rings.
Plan random_plan(int dim, int lanes) {
  PlanRequest request{dim, {1, 1, 1}, lanes, static_cast<int>(between(2, 6)), detect_caches()};
  request.depth = between(2, 7);
  request.tile = {1, 1, 1};
  for (int a = 3 - dim; a < 2; ++a) {
    request.shape[a] = between(8, dim == 2 ? 40 : 13);
    request.tile[a] = between(1, 4);
    request.cut[a] = between(0, 1) == 0;  // Gives the axis a deep halo.
  }
  request.shape[2] = lanes * between(4, dim == 3 ? 9 : 120) + between(0, lanes - 1);
  request.tile[2] = between(0, 1) == 0 ? 999 : between(4, dim == 3 ? 9 : 40);
  return make_plan(request);
}

void step_random_fields(const Kernel& kernel, const Plan& plan) {
  const Boundaries boundaries = random_boundaries(plan.dim);
  const std::vector<double> cells = noise(volume(plan.shape));
  std::deque<Stepper> tracers;
  Steppers steppers;
  for (Index left = between(1, plan.group() + 1); left > 0; --left) {
    Stepper& tracer =
        tracers.emplace_back(kernel, plan, boundaries, static_cast<int>(plan.threads()));
    tracer.set_density({view_of(cells.data(), plan.shape), {}});
    if (between(0, 2) == 0) tracer.set_source({view_of(cells.data(), plan.shape), {}});
    if (between(0, 2) == 0) tracer.set_inverse_volumes({view_of(cells.data(), plan.shape), {}});
    if (between(0, 2) == 0) tracer.set_decay({view_of(cells.data(), plan.shape), {}});
    if (between(0, 2) == 0) tracer.set_advective();
    for (int a = between(0, 2) == 0 ? 3 - plan.dim : 3; a < 3; ++a)
      tracer.set_conductances({view_of(cells.data(), {1, 1, 1}), {}, 0.05, a});
    steppers.push_back(&tracer);
  }
  Stepper& stepper = tracers.front();

  std::vector<Term> storage(between(1, 3));
  Terms terms;
  for (Term& term : storage) {
    terms.push_back(&term);
    for (int a = 3 - plan.dim; a < 3; ++a) {
      Index3 shape = plan.shape;
      shape[a] += stepper.periodic(a) ? 0 : 1;
      const std::vector<double> faces = noise(volume(shape));
      stepper.set_rates(term, {view_of(faces.data(), shape), {}, 0.05, a});
    }
  }

  const Index count = plan.depth + 2;
  const std::vector<double> factors(count * std::max(terms.size(), steppers.size()), 1.0);
  const Steps steps{count, factors.data(), factors.data(), factors.data(), 1};
  std::vector<double> result(cells.size());
  stepper.courant(terms, factors.data(), 1);
  Stepper::advance(steppers, terms, steps);
  stepper.write({0, 0, 0}, view_of(cells.data(), plan.shape));
  stepper.preview(terms, {1, steps.factors, steps.source, steps.inflow, 1}, {0, 0, 0},
                  view_of(result.data(), plan.shape));
}

// Returns whether the plans had both ways to share a patch: in a crew, and by helping out.
bool try_kernel(const Kernel& kernel) {
  real_kernel = &kernel;
  Kernel slow = kernel;
  slow.advance = advance_slowly;
  int crews = 0;
  int helpers = 0;
  for (int trial = 0; trial < kTrials; ++trial) {
    const Plan plan = random_plan(std::min(1 + trial % 6, 3), kernel.lanes);
    step_random_fields(slow, plan);
    crews += plan.crew > 1 ? 1 : 0;
    helpers += plan.crew == 1 && plan.stages > 1 ? 1 : 0;
  }
  for (int trial = 0; trial < 6; ++trial)
    mpdata::step_in_small_tiles(kernel.name, 1 + trial / 2, trial % 2 == 0);
  std::printf("%s: %d grids, %d with crews, %d with helpers\n", kernel.name, kTrials, crews,
              helpers);
  return crews > 0 && helpers > 0;
}

}  // namespace
}  // namespace upwind

int main(int count, char** arguments) {
  upwind::planted = count > 1 && std::string_view(arguments[1]) == "planted";
  for (const upwind::Kernel* kernel : upwind::available_kernels())
    if (!upwind::try_kernel(*kernel)) return 1;
}
