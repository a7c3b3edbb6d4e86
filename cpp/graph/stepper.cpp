#include "graph/stepper.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "runtime/caches.hpp"
#include "runtime/flush_subnormals.hpp"
#include "runtime/kernel_named.hpp"

namespace upwind::graph {
namespace {

// AVX2 rounds as AVX-512 does, and gathers faster.
const Kernel& kernel_for(const Layout& layout, const std::string& widest) {
  Index regular = 0;
  for (Index chunk = 0; chunk < layout.chunks(); ++chunk)
    regular += is_regular(layout.slots(), chunk);
  const bool gathers = widest == "avx512" && regular < 0.9 * layout.chunks();
  return kernel_named<Kernel>(gathers ? "avx2" : widest, UPWIND_ALL_KERNELS);
}

}  // namespace

// The terms that count in each step. How a step rounds depends on nothing but its own factors.
class Stepper::Velocities {
 public:
  Velocities(const Terms& terms, const double* factors, Index steps) : first_{0} {
    for (Index step = 0; step < steps; ++step, factors += terms.size()) {
      for (std::size_t n = 0; n < terms.size(); ++n)
        if (factors[n] != 0) add(terms[n], factors[n]);
      if (first_.back() == static_cast<Index>(terms_.size())) add(terms[0], 0);
      first_.push_back(static_cast<Index>(terms_.size()));
      dt_.push_back(count(step) == 1 ? std::abs(weights_.back()) : 1);
      if (count(step) == 1) weights_.back() = weights_.back() < 0 ? -1 : 1;
    }
  }

  void find_donors() {
    for (Index step = 0; step < static_cast<Index>(dt_.size()); ++step)
      if (count(step) == 1) terms_[first_[step]]->count_step(weights_[first_[step]] < 0);
  }

  Index count(Index step) const { return first_[step + 1] - first_[step]; }
  Mixture rates(Index step) const { return mixture(rates_, step); }
  Mixture open_flows(Index step) const { return mixture(open_flows_, step); }
  const Donors* donors(Index step) const {
    return count(step) == 1 ? terms_[first_[step]]->donors(weights_[first_[step]] < 0) : nullptr;
  }

 private:
  void add(Term* term, double weight) {
    terms_.push_back(term);
    rates_.push_back(term->rates());
    open_flows_.push_back(term->open_flows());
    weights_.push_back(weight);
  }
  Mixture mixture(const std::vector<const double*>& arrays, Index step) const {
    return {count(step), &arrays[first_[step]], &weights_[first_[step]], dt_[step]};
  }

  std::vector<Index> first_;  // [step + 1]: where it begins in the lists of terms.
  std::vector<double> dt_;
  Terms terms_;
  std::vector<const double*> rates_, open_flows_;
  std::vector<double> weights_;
};

Stepper::Stepper(const Mesh& mesh, const bool* extrapolates, const Seeds& seeds,
                 const Settings& settings, const Poll& poll)
    : layout_(mesh, seeds, settings.threads, poll),
      kernel_(kernel_for(layout_, settings.instruction_set)),
      wavefront_(layout_),
      forced_(settings.forced),
      cache_(detect_caches().l2),
      tracers_(settings.tracers) {
  for (const OpenFace& face : layout_.open_faces())
    extrapolates_.push_back(static_cast<char>(extrapolates[face.side / 2]));
  for (Tracer& tracer : tracers_) {
    for (Buffer& rho : tracer.rho) rho = layout_.new_field();
    tracer.inflow.resize(extrapolates_.size());
    tracer.ledgers.resize(extrapolates_.size());
  }
}

void Stepper::set_physics(const GivenPhysics& physics) {
  coefficients_ = Coefficients(layout_, physics);
  for (Tracer& tracer : tracers_) {
    if (physics.decay != nullptr) tracer.decayed = layout_.new_field();
    if (physics.advective) tracer.dilated = layout_.new_field();
  }
}

void Stepper::set_density(Index tracer, const double* values) {
  layout_.write(values, tracers_.at(tracer).rho[steps_taken_ % 2]);
}

void Stepper::set_source(Index tracer, const double* values) {
  layout_.write(values, tracers_.at(tracer).source);
}

void Stepper::set_inflow(Index tracer, const double* values) {
  std::vector<double>& inflow = tracers_.at(tracer).inflow;
  const std::vector<OpenFace>& faces = layout_.open_faces();
  std::vector<Index> order(faces.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(),
            [&](Index a, Index b) { return faces[a].side < faces[b].side; });
  for (const Index face : order) inflow[face] = *values++;
}

double Stepper::courant(const Terms& terms, const double* factors, double dt) const {
  std::vector<double> weights(factors, factors + terms.size());
  // In the advective form the inflow counts, which is the outflow of the reversed field.
  if (coefficients_.form == Form::kAdvective)
    for (double& weight : weights) weight = -weight;
  const Velocities velocity(terms, weights.data(), 1);
  const double* const others = dt > 0 ? coefficients_.rates.data() : nullptr;
  std::vector<double> largest(ceil_div(layout_.chunks(), Layout::kPiece));
  layout_.each_piece([&](Range chunks) {
    const FlushSubnormals flush;
    largest[chunks.first / Layout::kPiece] =
        kernel_.courant(layout_.slots(), velocity.rates(0), others, dt, chunks);
  });
  return *std::max_element(largest.begin(), largest.end());
}

// No mixed terms stands for steps by donors, which fill about two thirds of the slots.
Tiling Stepper::tiling_for(Index mixed_terms) const {
  const double slots = static_cast<double>(layout_.slot_count()) / layout_.chunks();
  double bytes = mixed_terms > 0 ? slots * (4 + 8 * mixed_terms) : 8 + slots * (4 + 8) * 2 / 3;
  const auto bytes_of = [](const Buffer& field) { return field.data() != nullptr ? 8 : 0; };
  bytes += slots * bytes_of(coefficients_.conduction) + bytes_of(coefficients_.decay);
  for (const Tracer& tracer : tracers_)
    bytes += 16 + bytes_of(tracer.source) + bytes_of(tracer.decayed) + bytes_of(tracer.dilated);
  const Tiling best = wavefront_.tiling_for(bytes * kChunk, cache_);
  return {forced_.depth > 0 ? forced_.depth : best.depth,
          forced_.strip > 0 ? forced_.strip : best.strip};
}

Physics Stepper::physics_of(const Tracer& tracer, double dt, bool book) const {
  return {coefficients_.form,
          dt,
          coefficients_.conduction.data(),
          coefficients_.decay.data(),
          book ? tracer.decayed.data() : nullptr,
          book ? tracer.dilated.data() : nullptr};
}

void Stepper::take(const Terms& terms, const Steps& steps, bool on_the_side) {
  Velocities velocities(terms, steps.factors, steps.count);
  if (!diffuses()) velocities.find_donors();
  Index mixed_terms = 0;
  for (Index step = 0; step < steps.count; ++step)
    if (velocities.donors(step) == nullptr)
      mixed_terms = std::max(mixed_terms, velocities.count(step));

  wavefront_.run(steps.count, tiling_for(mixed_terms), [&](Index step, Range chunks) {
    const Mixture rates = velocities.rates(step);
    const Donors* const donors = velocities.donors(step);
    const Index now = (steps_taken_ + step) % 2;
    Index at = step;  // In the tracers' factors.
    for (Tracer& tracer : tracers_) {
      const Sweep sweep{chunks, tracer.rho[now].data(), tracer.rho[1 - now].data(),
                        physics_of(tracer, steps.dt, !on_the_side)};
      if (coefficients_.form != Form::kPlain)
        fill_ghosts(chunks, steps.inflow[at], tracer, tracer.rho[now].data());
      if (donors != nullptr) {
        kernel_.step_by_donors(*donors, rates.dt, sweep);
      } else {
        kernel_.step_by_faces(layout_.slots(), rates, sweep);
      }
      if (!extrapolates_.empty())
        cross_boundary(velocities.open_flows(step), steps.inflow[at], sweep, tracer, !on_the_side);
      if (diffuses() && !on_the_side) book_diffusion(sweep, tracer);
      if (tracer.source.data() != nullptr && steps.source[at] != 0)
        kernel_.add_source(tracer.source.data(), steps.source[at], sweep);
      at += steps.count;
    }
  });
}

void Stepper::fill_ghosts(Range chunks, double inflow_factor, const Tracer& tracer,
                          double* rho) const {
  const Range faces = layout_.open_faces_of(chunks);
  for (Index face = faces.first; face < faces.end; ++face)
    rho[layout_.ghost(face)] = extrapolates_[face] != 0 ? rho[layout_.open_faces()[face].place]
                                                        : inflow_factor * tracer.inflow[face];
}

void Stepper::book_diffusion(const Sweep& sweep, Tracer& tracer) const {
  const Range faces = layout_.open_faces_of(sweep.chunks);
  for (Index face = faces.first; face < faces.end; ++face) {
    const double drop =
        sweep.rho[layout_.ghost(face)] - sweep.rho[layout_.open_faces()[face].place];
    const double mass = sweep.physics.dt * coefficients_.open_conductances[face] * drop;
    tracer.ledgers[face][mass > 0 ? 0 : 1] += std::abs(mass);
  }
}

// The sweep has taken out what leaves through open faces. A plain one has let nothing in, as its
// ghosts stay 0.
void Stepper::cross_boundary(const Mixture& flows, double inflow_factor, const Sweep& sweep,
                             Tracer& tracer, bool book) const {
  const Range faces = layout_.open_faces_of(sweep.chunks);
  for (Index face = faces.first; face < faces.end; ++face) {
    double flow = 0;
    for (Index n = 0; n < flows.terms; ++n) flow += flows.weights[n] * flows.rates[n][face];
    const Index place = layout_.open_faces()[face].place;
    const bool enters = flow > 0;
    const bool given = enters && extrapolates_[face] == 0;
    const double carried = given ? inflow_factor * tracer.inflow[face] : sweep.rho[place];
    const double volume = flows.dt * std::abs(flow);
    if (enters && sweep.physics.form == Form::kPlain)
      sweep.next[place] += volume / layout_.volumes()[place] * carried;
    if (book) tracer.ledgers[face][enters ? 0 : 1] += volume * carried;
  }
}

void Stepper::advance(const Terms& terms, const Steps& steps) {
  take(terms, steps, false);
  steps_taken_ += steps.count;
}

bool Stepper::preview(const Terms& terms, const Steps& step, double* densities) {
  take(terms, step, true);  // It writes to the array that is spare.
  return read_after(1, densities);
}

bool Stepper::read_after(Index steps, double* densities) const {
  bool finite = true;
  for (const Tracer& tracer : tracers_) {
    finite &= layout_.read(tracer.rho[(steps_taken_ + steps) % 2], densities);
    densities += layout_.ordering().cells;
  }
  return finite;
}

std::array<double, 2> Stepper::crossed(Index tracer) const {
  std::array<double, 2> total{};
  for (const std::array<double, 2>& ledger : tracers_.at(tracer).ledgers)
    for (const int way : {0, 1}) total[way] += ledger[way];
  return total;
}

void Stepper::read_reacted(double* densities) const {
  for (const auto ledger : {&Tracer::decayed, &Tracer::dilated}) {
    for (const Tracer& tracer : tracers_) {
      if ((tracer.*ledger).data() != nullptr) layout_.read(tracer.*ledger, densities);
      densities += layout_.ordering().cells;
    }
  }
}

}  // namespace upwind::graph
