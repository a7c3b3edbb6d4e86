#include "mpdata/stepper.hpp"

#include <algorithm>

#include "mpdata/boundaries.hpp"
#include "runtime/flush_subnormals.hpp"
#include "runtime/kernel_named.hpp"
#include "runtime/threads.hpp"

namespace upwind::mpdata {
namespace {

constexpr Index kCellsPerWorker = 4096;    // Fewer are not worth waking a thread.
constexpr Index kCellsInASlice = 1 << 20;  // About as many as a thread gets at a stretch.
constexpr Index kCostInTerms = 8;          // Of a step, beside summing its terms.

// For `count` cells from (i, j, k) on, which are those of one row of a tile.
void add_outflow(const std::vector<Faces>& terms, const double* factors, double sign, int axis,
                 const Index3& first, Index count, double* outflow) {
  for (const Index side : {0, 1}) {
    double flow[most_columns(1)];
    std::fill_n(flow, count, 0.0);
    for (std::size_t n = 0; n < terms.size(); ++n) {
      const Field& field = terms[n].axis[axis];
      const double* const flows =
          at(field, first[0], first[1], first[2]) + side * field.stride[axis];
      const double factor = (side == 1 ? sign : -sign) * factors[n];
      for (Index k = 0; factor != 0 && k < count; ++k) flow[k] += factor * flows[k];
    }
    for (Index k = 0; k < count; ++k) outflow[k] += std::max(flow[k], 0.0);
  }
}

}  // namespace

Stepper::Stepper(const Layout& layout, const std::string& isa, int threads,
                 const Index3& largest_tile)
    : layout_(layout), kernel_(kernel_named<Kernel>(isa, UPWIND_ALL_KERNELS)), workers_(threads) {
  if (largest_tile == Index3{})
    workers_ = std::clamp<Index>(volume(layout.shape) / kCellsPerWorker, 1, threads);
  tiles_ = tiles_of(layout, workers_, largest_tile);
  workers_ = std::min<Index>(workers_, tiles_.size());
  Index rows = 0;
  for (const Box& tile : tiles_) rows = std::max(rows, tile.along[1].end - tile.along[1].first);
  for (int worker = 0; worker < workers_; ++worker)
    scratch_.emplace_back(scratch_size(layout.dim, rows));
}

void Stepper::advance(const Medium& medium, const std::vector<Tracer>& tracers,
                      const std::vector<Faces>& terms, const Steps& steps, bool aside) {
  const FlushSubnormals flush;
  const Index term_count = terms.size();
  for (Index n = 0; n < steps.count; ++n) {
    const Index now = steps_taken_ % 2;
    Index entry = n;
    for (const Tracer& tracer : tracers) {
      const Step step{layout_.dim,
                      medium,
                      terms.data(),
                      steps.factors + n * term_count,
                      term_count,
                      tracer.sides.data(),
                      static_cast<Index>(tracer.sides.size()),
                      tracer.rho[now],
                      tracer.rho[1 - now],
                      tracer.source,
                      tracer.decayed,
                      tracer.dilated,
                      steps.source[entry],
                      steps.inflow[entry],
                      steps.dt,
                      !aside};
      const auto work = [&](int threads) { take(step, threads); };
      if (workers_ > 1 && volume(layout_.shape) < kCellsInASlice * workers_)
        team_size_.run(workers_, static_cast<double>(term_count + kCostInTerms), work);
      else
        work(workers_);
      entry += steps.count;
    }
    if (!aside) ++steps_taken_;
  }
}

void Stepper::take(const Step& step, int threads) {
  if (diffuses(step.medium)) hold_sides(layout_, step);
  wrap_around(layout_, step.rho, threads);
  parallel_for(workers_, threads, [&](Index worker) {
    const FlushSubnormals flush;
    const Range own = part_of(tiles_.size(), worker, workers_);
    for (Index n = own.first; n < own.end; ++n)
      kernel_.step_tile(step, tiles_[n], scratch_[worker].data());
  });
  correct_outflow(layout_, step);
}

double Stepper::courant(const Medium& medium, const std::vector<Faces>& terms,
                        const double* factors, const Field& rates, double dt) const {
  std::vector<double> largest(tiles_.size());
  parallel_for(tiles_.size(), workers_, [&](Index n) {
    const auto& [planes, rows, columns] = tiles_[n].along;
    const Index count = columns.end - columns.first;
    double most[most_columns(1)] = {};
    for (Index i = planes.first; i < planes.end; ++i) {
      for (Index j = rows.first; j < rows.end; ++j) {
        double number[most_columns(1)];
        std::fill_n(number, count, 0.0);
        for (int axis = 0; axis < 3; ++axis) {
          if (!has_axis(layout_.dim, axis)) continue;
          add_outflow(terms, factors, medium.advective ? -1 : 1, axis, {i, j, columns.first}, count,
                      number);
        }
        for (Index k = 0; medium.inverse_volumes.origin != nullptr && k < count; ++k)
          number[k] *= at(medium.inverse_volumes, i, j, columns.first)[k];
        for (Index k = 0; rates.origin != nullptr && k < count; ++k)
          number[k] += dt * at(rates, i, j, columns.first)[k];
        for (Index k = 0; k < count; ++k) most[k] = std::max(most[k], number[k]);
      }
    }
    largest[n] = *std::max_element(most, most + count);
  });
  return *std::max_element(largest.begin(), largest.end());
}

}  // namespace upwind::mpdata
