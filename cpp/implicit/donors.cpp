#include "implicit/donors.hpp"

#include <algorithm>

#include "runtime/threads.hpp"

namespace upwind::implicit {

Donors::Donors(const Network& network)
    : slots(network.size()),
      leaving(network.size()),
      cells(network.links.size()),
      inflows(network.links.size()) {}

double Donors::find(const Network& network, const double* flows, bool advective, int threads) {
  std::vector<double> largest(ceil_div(network.size(), kCellsPerTask) + 1);
  parallel_ranges(network.size(), kCellsPerTask, threads, [&](Index begin, Index end) {
    double most = 0;
    // A loop of its own lets many of these scattered reads be under way at once.
    for (Number l = network.first[begin], last = network.first[end]; l < last; ++l)
      inflows[l] = network.links[l].entering(flows);
    for (Index cell = begin; cell < end; ++cell) {
      const Number first = network.first[cell];
      const Number last = network.first[cell + 1];
      Number front = first;
      Number back = last;
      double out = 0;
      double extrapolated = 0;
      for (Number l = first; l < last; ++l) {
        const Link link = network.links[l];
        if (link.other == cell) continue;
        const double flow = inflows[l];
        if (advective && link.other == kExtrapolates) continue;  // It brings no difference.
        out += positive_part(advective ? flow : -flow);
        if (link.other < 0) {
          if (link.other == kExtrapolates) extrapolated += positive_part(flow);
          continue;
        }
        cells[front] = cells[back - 1] = link.other;
        inflows[front] = flow;
        front += static_cast<Number>(flow > 0);
        back -= static_cast<Number>(flow < 0);
      }
      slots[cell] = {first, front, back, last};
      leaving[cell] = out - extrapolated;
      most = std::max(most, out / network.volumes[cell]);
    }
    largest[begin / kCellsPerTask] = most;
  });
  return *std::max_element(largest.begin(), largest.end());
}

}  // namespace upwind::implicit
