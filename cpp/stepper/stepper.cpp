#include "stepper/stepper.hpp"

#include <algorithm>
#include <atomic>

#include "runtime/flush_subnormals.hpp"
#include "runtime/threads.hpp"

namespace upwind {

Stepper::Stepper(const Kernel& kernel, const Plan& plan, const Boundaries& boundaries, int threads)
    : kernel_(kernel),
      layout_(plan, boundaries),
      open_sides_(layout_, boundaries),
      threads_(threads),
      rho_(layout_.allocate({true, true, true})),
      scratch_(layout_.patch_count()) {
  const Index tile_size = volume(plan.tile) * kernel.lanes;
  const Index3 slots{plan.tiles(1) * plan.tiles(2), plan.stack,
                     plan.tiles(2) > 1 ? plan.stack * plan.tiles(1) : 1};
  for (Index p = 0; p < layout_.patch_count(); ++p) {
    halos_.emplace_back(layout_, rho_, p);
    Scratch& scratch = scratch_[p];
    scratch.mixture = Buffer(3 * tile_size);
    scratch.owned = Buffer(3 * kernel.lanes);
    for (int a = 3 - plan.dim; a < 3; ++a) {
      scratch.carry[a] = Buffer(slots[a] * plan.depth * tile_size / plan.tile[a]);
      for (int lane = 0; lane < kernel.lanes; ++lane)
        scratch.owned.data()[a * kernel.lanes + lane] =
            static_cast<double>(layout_.owned(a, layout_.block_of(p, lane)[a]));
    }
  }
}

void Stepper::set_density(const PlainField& density) {
  parallel_for(layout_.patch_count(), threads_, [&](Index p) { pack(layout_, density, rho_, p); });
}

void Stepper::load(const PlainField& plain, PackedField& field) const {
  std::array<bool, 3> varies{};
  bool fits = field.buffer.data() != nullptr;
  for (int a = 0; a < 3; ++a) {
    varies[a] = plain.values.shape[a] > 1 || plain.keep.shape[a] > 1;
    fits = fits && varies[a] == (field.stride[a] != 0);
  }
  if (!fits) field = layout_.allocate(varies);
  parallel_for(layout_.patch_count(), threads_, [&](Index p) { pack(layout_, plain, field, p); });
}

bool Stepper::read(const Index3& first, const ArrayView<double>& part) const {
  std::atomic<bool> finite{true};
  parallel_for(layout_.patch_count(), threads_, [&](Index p) {
    if (!layout_.read(rho_, p, first, part)) finite = false;
  });
  return finite;
}

void Stepper::write(const Index3& first, const ArrayView<const double>& part) {
  parallel_for(layout_.patch_count(), threads_,
               [&](Index p) { layout_.write(rho_, p, first, part); });
}

Patch Stepper::describe(Index p, const Terms& terms, std::vector<Rates>& rates) const {
  rates.clear();
  for (const Term* term : terms)
    rates.push_back({{term->rates[0].patch(p), term->rates[1].patch(p), term->rates[2].patch(p)}});
  Patch patch{};
  patch.dim = plan().dim;
  for (int a = 0; a < 3; ++a) {
    patch.size[a] = plan().size[a];
    patch.halo[a] = plan().halo[a];
    patch.first[a] = plan().halo[a];
    patch.end[a] = plan().halo[a] + plan().size[a];
    patch.tile[a] = plan().tile[a];
    patch.carry[a] = scratch_[p].carry[a].data();
  }
  patch.stack = plan().stack;
  patch.ring = plan().ring;
  patch.owned = scratch_[p].owned.data();
  patch.rho = rho_.patch(p);
  patch.source = source_.patch(p);
  patch.terms = rates.data();
  patch.term_count = static_cast<int>(rates.size());
  patch.sides = open_sides_.of_patch(p).data();
  patch.side_count = static_cast<int>(open_sides_.of_patch(p).size());
  patch.mixture = scratch_[p].mixture.data();
  return patch;
}

void Stepper::leave_out_spare_layers(Index p, Index steps_to_come, Patch& patch) const {
  for (int a = 0; a < 3; ++a) {
    if (plan().lanes[a] > 1) continue;  // Other lanes need those entries.
    const Index start = layout_.start(a, layout_.block_of(p, 0)[a]);
    const Index first = spare_[a][0] - steps_to_come - start;
    const Index end = plan().shape[a] - spare_[a][1] + steps_to_come - start;
    patch.first[a] = patch.halo[a] + std::clamp<Index>(first, 0, patch.size[a]);
    patch.end[a] = patch.halo[a] + std::clamp<Index>(end, 0, patch.size[a]);
  }
}

double Stepper::courant(const Terms& terms, const double* factors) const {
  std::vector<double> largest(layout_.patch_count());
  parallel_for(layout_.patch_count(), threads_, [&](Index p) {
    const FlushSubnormals flush;
    std::vector<Rates> rates;
    largest[p] = kernel_.courant(describe(p, terms, rates), factors);
  });
  return *std::max_element(largest.begin(), largest.end());
}

void Stepper::advance(const Terms& terms, const Steps& steps) {
  for (Index done = 0; done < steps.count;) {
    // Visits of nearly equal depth: a short last one would cost a full pass over memory.
    const Index left = steps.count - done;
    const Index even_share = ceil_div(left, ceil_div(left, plan().depth));
    const Index whole_passes = ceil_div(even_share, plan().pass()) * plan().pass();
    const Steps visit{std::min({whole_passes, left, plan().depth}),
                      steps.factors + done * static_cast<Index>(terms.size()), steps.source + done,
                      steps.inflow + done};
    parallel_for(layout_.patch_count(), threads_, [&](Index p) { halos_[p].refresh(visit.count); });
    parallel_for(layout_.patch_count(), threads_, [&](Index p) {
      const FlushSubnormals flush;
      std::vector<Rates> rates;
      Patch patch = describe(p, terms, rates);
      leave_out_spare_layers(p, left - visit.count, patch);
      kernel_.advance(patch, visit);
    });
    done += visit.count;
  }
  steps_taken_ += steps.count;
}

bool Stepper::preview(const Terms& terms, const Steps& steps, const Index3& first,
                      const ArrayView<double>& density) {
  const std::vector<double> saved(rho_.buffer.data(), rho_.buffer.data() + rho_.buffer.size());
  open_sides_.save_ledgers();
  advance(terms, steps);
  const bool finite = read(first, density);
  std::copy(saved.begin(), saved.end(), rho_.buffer.data());
  open_sides_.restore_ledgers();
  steps_taken_ -= steps.count;
  return finite;
}

}  // namespace upwind
