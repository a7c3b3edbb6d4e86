#include "stepper/scheduling/visit.hpp"

#include <algorithm>
#include <utility>

namespace upwind {
namespace {

Index3 count_tiles(const Plan& plan, const Patch& patch, Index steps) {
  Index3 tiles{1, 1, 1};
  for (int a = 3 - plan.dim; a < (plan.ring ? 2 : 3); ++a) {
    // Before they slide back, the tiles must reach as far as any step needs.
    const Index end = patch.end[a] + (patch.seam[a] ? 2 * (steps - 1) : 0);
    tiles[a] = ceil_div(end - std::max<Index>(patch.first[a], 0), plan.tile[a]);
  }
  return tiles;
}

void take_turns(const Kernel& kernel, const std::vector<Tracer>& group, Job job, Index pass) {
  const Index end = job.end_step;
  const Index turn = group.size() > 1 ? pass : end;
  for (; job.first_step < end; job.first_step += turn) {
    job.end_step = std::min(job.first_step + turn, end);
    for (const Tracer& tracer : group) kernel.advance(tracer.patch, tracer.steps, job);
  }
}

}  // namespace

Visit::Visit(const Plan& plan, std::vector<Tracer> group)
    : plan_(plan),
      group_(std::move(group)),
      steps_(group_[0].steps.count),
      tiles_(count_tiles(plan, group_[0].patch, steps_)),
      layers_(ceil_div(tiles_[0], plan.stack)),
      // In 3D, a stack also needs all of the one below it, which is at least a row of stacks back.
      pipeline_(layers_ * tiles_[1] * tiles_[2], plan.stages,
                plan.dim == 3 ? tiles_[1] : plan.stages) {}

void Visit::work(const Kernel& kernel) {
  std::vector<Tracer> group = group_;
  std::vector<Summand> summands(std::size_t{2} * group[0].patch.term_count);
  for (Tracer& tracer : group) tracer.patch.summands = summands.data();
  const Index height = ceil_div(tiles_[0], layers_);
  const Index passes = ceil_div(steps_, plan_.pass());
  pipeline_.work([&](const Pipeline::Task& task) {
    const Index j = task.item % tiles_[1];
    const Index k = task.item / tiles_[1] % tiles_[2];
    const Index bottom = task.item / tiles_[1] / tiles_[2] * height;
    const Range stack = plan_.dim == 3 ? part_of(height, task.stage, plan_.stages) : Range{0, 1};
    const Range own = plan_.dim == 3 ? Range{0, passes} : part_of(passes, task.stage, plan_.stages);
    for (Index i = stack.first; i < std::min(stack.end, tiles_[0] - bottom); ++i)
      take_turns(kernel, group,
                 {{bottom + i, j, k},
                  {j + tiles_[1] * k, i, tiles_[2] > 1 ? i + plan_.stack * j : task.stage},
                  own.first * plan_.pass(),
                  std::min(own.end * plan_.pass(), steps_)},
                 plan_.pass());
  });
}

}  // namespace upwind
