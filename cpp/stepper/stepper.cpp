#include "stepper/stepper.hpp"

#include <algorithm>
#include <atomic>
#include <deque>
#include <utility>

#include "runtime/flush_subnormals.hpp"
#include "runtime/threads.hpp"
#include "stepper/scheduling/visit.hpp"

namespace upwind {
namespace {

constexpr Index kUpdatesInASlice = Index{1} << 24;  // About as many as a thread gets at a stretch.

// The same steps, from one tracer's row of the source and the inflow on.
Steps from_tracer(const Steps& steps, Index tracer) {
  const Index skipped = tracer * steps.count;
  return {steps.count, steps.factors, steps.source + skipped, steps.inflow + skipped, steps.dt};
}

Steps only(const Steps& steps, Range range, const Terms& terms) {
  return {range.end - range.first, steps.factors + range.first * static_cast<Index>(terms.size()),
          steps.source + range.first, steps.inflow + range.first, steps.dt};
}

}  // namespace

Stepper::Stepper(const Kernel& kernel, const Plan& plan, const Boundaries& boundaries, int threads)
    : kernel_(kernel),
      layout_(plan, boundaries),
      open_sides_(layout_, boundaries),
      threads_(threads),
      holdings_{layout_.allocate({true, true, true})},
      scratch_(layout_.patch_count()) {
  const Index tile_size = volume(plan.tile) * kernel.lanes;
  const Index3 slots{plan.tiles(1) * plan.tiles(2), plan.stack,
                     std::max(plan.tiles(2) > 1 ? plan.stack * plan.tiles(1) : 1, plan.stages)};
  for (Index p = 0; p < layout_.patch_count(); ++p) {
    halos_.emplace_back(layout_, rho_, p);
    Scratch& scratch = scratch_[p];
    scratch.owned = Buffer(3 * kernel.lanes);
    for (int a = 3 - plan.dim; a < 3; ++a) {
      scratch.carry[a] = Buffer(slots[a] * plan.depth * tile_size / plan.tile[a]);
      if (has_seam(a)) scratch.kept[a] = Buffer(scratch.carry[a].size());
      for (int lane = 0; lane < kernel.lanes; ++lane)
        scratch.owned.data()[a * kernel.lanes + lane] =
            static_cast<double>(layout_.owned(a, layout_.block_of(p, lane)[a]));
    }
  }
}

template <class Body>
void Stepper::each_share(const Body& body, int threads) const {
  const Index crew = plan().crew;
  parallel_for(plan().threads(), threads > 0 ? threads : threads_,
               [&](Index i) { body(Share{i / crew, i % crew, crew}); });
}

void Stepper::set_density(const PlainField& density) {
  each_share([&](const Share& share) { pack(layout_, density, rho_, share); });
}

void Stepper::load(const PlainField& plain, PackedField& field) const {
  std::array<bool, 3> varies{};
  bool fits = field.buffer.data() != nullptr;
  for (int a = 0; a < 3; ++a) {
    varies[a] = plain.values.shape[a] > 1 || plain.keep.shape[a] > 1 || plain.weights.shape[a] > 1;
    fits = fits && varies[a] == (field.stride[a] != 0);
  }
  if (!fits) field = layout_.allocate(varies);
  each_share([&](const Share& share) { pack(layout_, plain, field, share); });
}

void Stepper::set_rates(Term& term, const PlainField& rates) {
  term.stretches.clear();
  load(rates, term.rates[rates.face_axis]);
}

void Stepper::set_decay(const PlainField& rates) {
  load(rates, decay_);
  holdings_[kExposed] = layout_.allocate({true, true, true});
}

void Stepper::set_advective() { holdings_[kDilated] = layout_.allocate({true, true, true}); }

bool Stepper::read(const Index3& first, const ArrayView<double>& part, Holding what) const {
  if (holdings_[what].buffer.data() == nullptr) return false;
  std::atomic<bool> finite{true};
  each_share([&](const Share& share) {
    if (!layout_.read(holdings_[what], share, first, part)) finite = false;
  });
  return finite;
}

void Stepper::write(const Index3& first, const ArrayView<const double>& part) {
  each_share([&](const Share& share) { layout_.write(rho_, share, first, part); });
}

Rates Stepper::rates_of(Term& term, Index p) const {
  Rates rates{{term.rates[0].patch(p), term.rates[1].patch(p), term.rates[2].patch(p)}, {}};
  const Index per_patch = static_cast<Index>(term.stretches.size()) / layout_.patch_count();
  if (per_patch > 0)
    rates.stretches = {&term.stretches[p * per_patch], per_patch / plan().extent(1), 0};
  return rates;
}

std::vector<Rates> Stepper::rates_of(const Terms& terms, Index p) const {
  std::vector<Rates> rates;
  for (Term* term : terms) rates.push_back(rates_of(*term, p));
  return rates;
}

void Stepper::find_stretches(Term& term) const {
  if (kernel_.find_stretches == nullptr || !term.stretches.empty()) return;
  if (rows_are_constant(rates_of(term, 0))) return;
  const Index rows = plan().extent(1);
  const Index columns = plan().extent(2);
  term.stretches.resize(layout_.patch_count() * rows * (columns / kShortestStretch + 1));
  parallel_for(layout_.patch_count(), threads_,
               [&](Index p) { kernel_.find_stretches(rates_of(term, p), rows, columns); });
}

Patch Stepper::describe(Index p, const std::vector<Rates>& rates) const {
  Patch patch{};
  patch.dim = plan().dim;
  for (int a = 0; a < 3; ++a) {
    patch.size[a] = plan().size[a];
    patch.halo[a] = plan().halo[a];
    patch.limit[a] = plan().extent(a) - 1;
    patch.seam[a] = has_seam(a);
    patch.kept[a] = scratch_[p].kept[a].data();
    patch.tile[a] = plan().tile[a];
    patch.carry[a] = scratch_[p].carry[a].data();
  }
  patch.ring = plan().ring;
  patch.owned = scratch_[p].owned.data();
  patch.rho = rho_.patch(p);
  patch.source = source_.patch(p);
  patch.per_volume = per_volume_.patch(p);
  patch.physics = {
      holdings_[kDilated].buffer.data() != nullptr,
      {conductances_[0].patch(p), conductances_[1].patch(p), conductances_[2].patch(p)},
      decay_.patch(p),
      holdings_[kExposed].patch(p),
      holdings_[kDilated].patch(p)};
  patch.terms = rates.data();
  patch.term_count = static_cast<int>(rates.size());
  patch.sides = open_sides_.of_patch(p).data();
  patch.side_count = static_cast<int>(open_sides_.of_patch(p).size());
  // To update a ghost cell, a tile would read the next one, which another thread may be filling.
  for (const OpenSide& side : open_sides_.of_patch(p))
    if (patch.dim == 3 && side.high && plan().lanes[side.axis] == 1)
      patch.limit[side.axis] = side.below + 1;
  // The ends of a 3D row are in the cache just then. But an open side needs them before the sweep.
  patch.sweeps_close_rings = patch.ring && patch.dim == 3 &&
                             std::none_of(patch.sides, patch.sides + patch.side_count,
                                          [](const OpenSide& side) { return side.axis == 2; });
  return patch;
}

Range Stepper::first_step_range(Index p, int axis, Index steps, Index steps_to_come) const {
  const Index halo = plan().halo[axis];
  const Index size = plan().size[axis];
  if (has_seam(axis)) return {halo + 1, halo + 1 + size};
  Range needed{0, size};
  if (plan().lanes[axis] == 1) {  // Or other lanes need the entries of the spare layers.
    const Index start = layout_.start(axis, layout_.block_of(p, 0)[axis]);
    const Index end = plan().shape[axis] - spare_[axis][1];
    needed = {std::clamp<Index>(spare_[axis][0] - steps_to_come - start, 0, size),
              std::clamp<Index>(end + steps_to_come - start, 0, size)};
  }
  // Each step spoils a layer on either side. The lowest only supplies a flux.
  return {halo + needed.first - steps, halo + needed.end + steps - 1};
}

double Stepper::courant(const Terms& terms, const double* factors, double dt) const {
  std::vector<double> largest(plan().threads());
  each_share([&](const Share& share) {
    const FlushSubnormals flush;
    const std::vector<Rates> rates = rates_of(terms, share.patch);
    const Range planes = share.of(plan().size[0]);
    largest[share.patch * share.crew + share.member] =
        kernel_.courant(describe(share.patch, rates), factors, dt, planes.first, planes.end);
  });
  return *std::max_element(largest.begin(), largest.end());
}

void Stepper::visit_patches(const Steppers& group, const Terms& terms, const Steps& steps,
                            Range visit, int threads) {
  const auto refresh = [&](const Share& share) {
    for (const Stepper* stepper : group)
      stepper->halos_[share.patch].refresh(visit.end - visit.first, share);
  };
  each_share(refresh, threads);
  const Index patches = layout_.patch_count();
  std::vector<std::vector<Rates>> rates(patches);
  std::deque<Visit> visits;
  for (Index p = 0; p < patches; ++p) {
    rates[p] = rates_of(terms, p);
    std::vector<Tracer> tracers;
    for (Index n = 0; n < static_cast<Index>(group.size()); ++n) {
      Patch patch = group[n]->describe(p, rates[p]);
      for (int a = 3 - patch.dim; a < 3; ++a) {
        const Range range =
            first_step_range(p, a, visit.end - visit.first, steps.count - visit.end);
        patch.first[a] = range.first;
        patch.end[a] = range.end;
      }
      tracers.push_back({patch, only(from_tracer(steps, n), visit, terms)});
    }
    visits.emplace_back(plan(), std::move(tracers));
  }
  parallel_for(plan().threads(), threads, [&](Index thread) {
    const FlushSubnormals flush;
    const Index home = thread / plan().crew;
    visits[home].work(kernel_);
    // Cores differ in speed, by design or through other load. So the first to finish helps out.
    if (plan().stages > 1) visits[(home + 1) % patches].work(kernel_);
  });
}

void Stepper::advance_group(const Steppers& group, const Terms& terms, const Steps& steps) {
  if (plan().dim == 2 && steps.count > 1 && plan().tile[2] >= 8 * kShortestStretch)
    for (Term* term : terms) find_stretches(*term);
  for (Index done = 0; done < steps.count;) {
    // Visits of nearly equal depth: a short last one would cost a full pass over memory.
    const Index left = steps.count - done;
    const Index even_share = ceil_div(left, ceil_div(left, plan().depth));
    const Index whole_passes = ceil_div(even_share, plan().pass()) * plan().pass();
    const Index depth = std::min({whole_passes, left, plan().depth});
    const auto visit = [&](int threads) {
      visit_patches(group, terms, steps, {done, done + depth}, threads);
    };
    const int team = start_team(threads_, plan().threads());
    if (team > 1 && volume(plan().shape) * depth < kUpdatesInASlice * team)
      team_size_.run(team, static_cast<double>((depth + 2) * (terms.size() + 1)), visit);
    else
      visit(team);
    done += depth;
  }
  for (Stepper* stepper : group) stepper->steps_taken_ += steps.count;
}

void Stepper::advance(const Steppers& steppers, const Terms& terms, const Steps& steps) {
  const auto count = static_cast<Index>(steppers.size());
  const Index size = steppers[0]->plan().group();
  for (Index n = 0; n < count; n += size) {
    const Steppers group(steppers.begin() + n, steppers.begin() + std::min(n + size, count));
    group[0]->advance_group(group, terms, from_tracer(steps, n));
  }
}

bool Stepper::preview(const Terms& terms, const Steps& steps, const Index3& first,
                      const ArrayView<double>& density) {
  std::vector<std::vector<double>> saved;
  saved.reserve(holdings_.size());
  for (const PackedField& field : holdings_)
    saved.emplace_back(field.buffer.data(), field.buffer.data() + field.buffer.size());
  open_sides_.save_ledgers();
  advance({this}, terms, steps);
  const bool finite = read(first, density);
  for (std::size_t n = 0; n < saved.size(); ++n)
    std::copy(saved[n].begin(), saved[n].end(), holdings_[n].buffer.data());
  open_sides_.restore_ledgers();
  steps_taken_ -= steps.count;
  return finite;
}

}  // namespace upwind
