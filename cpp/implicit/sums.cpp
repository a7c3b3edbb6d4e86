#include "implicit/sums.hpp"

#include "implicit/system.hpp"
#include "runtime/threads.hpp"

namespace upwind::implicit {
namespace {

constexpr Index kLanes = 4;
constexpr Index kRun = 8 * kLanes;  // So many terms are added plainly.

Masses weigh_run(const double* volumes, const double* x) {
  double net[kLanes] = {};
  double gross[kLanes] = {};
  for (Index i = 0; i < kRun; i += kLanes) {
    for (Index lane = 0; lane < kLanes; ++lane) {
      const double mass = volumes[i + lane] * x[i + lane];
      net[lane] += mass;
      gross[lane] += std::abs(mass);
    }
  }
  return {(net[0] + net[2]) + (net[1] + net[3]), (gross[0] + gross[2]) + (gross[1] + gross[3])};
}

}  // namespace

Masses weigh(Index count, const double* volumes, const double* x, int threads) {
  std::vector<Masses> parts(ceil_div(count, kCellsPerTask));
  parallel_ranges(count, kCellsPerTask, threads, [&](Index i, Index end) {
    Masses& part = parts[i / kCellsPerTask];
    Sum net;
    double gross = 0;
    for (; i + kRun <= end; i += kRun) {
      const Masses run = weigh_run(volumes + i, x + i);
      net.add(run.net);
      gross += run.gross;
    }
    for (; i < end; ++i) {
      net.add(volumes[i] * x[i]);
      gross += std::abs(volumes[i] * x[i]);
    }
    part = {net.value(), gross};
  });
  Sum net;
  double gross = 0;
  for (const Masses& part : parts) {
    net.add(part.net);
    gross += part.gross;
  }
  return {net.value(), gross};
}

void System::residual(const double* flows, const double* b, const double* x, double* r,
                      int threads) const {
  parallel_ranges(size(), kCellsPerTask, threads, [&](Index begin, Index end) {
    for (Index cell = begin; cell < end; ++cell) {
      const Number i = place_[cell];
      Sum gain;
      gain.add_product(volumes_[i], b[i]);
      gain.add_product(-storage_of(cell) * volumes_[i], x[i]);
      if (!physics_.decay.empty()) gain.add_product(-decay_of(cell) * volumes_[i], x[i]);
      for (Number l = network_.first[cell]; l < network_.first[cell + 1]; ++l) {
        const Link link = network_.links[l];
        const double flow = link.entering(flows);
        // What lies beyond an open face is part of b.
        const double beyond = link.other == kOpen ? 0 : x[link.other >= 0 ? place_[link.other] : i];
        if (!physics_.advective) {
          gain.add_product(flow, flow > 0 ? beyond : x[i]);
        } else if (flow > 0) {
          gain.add_product_of_difference(flow, beyond, x[i]);
        }
        if (diffuses()) gain.add_product_of_difference(conductance_of(link), beyond, x[i]);
      }
      r[i] = gain.value() / volumes_[i];
    }
  });
}

void System::divergence(const double* flows, double* shares, int threads) const {
  parallel_ranges(size(), kCellsPerTask, threads, [&](Index begin, Index end) {
    for (Index cell = begin; cell < end; ++cell) {
      Sum outflow;
      for (Number l = network_.first[cell]; l < network_.first[cell + 1]; ++l)
        outflow.add(-network_.links[l].entering(flows));
      shares[place_[cell]] = outflow.value() / network_.volumes[cell];
    }
  });
}

}  // namespace upwind::implicit
