#include "implicit/network.hpp"

#include <algorithm>
#include <numeric>

#include "runtime/threads.hpp"

namespace upwind::implicit {
namespace {

constexpr Index kCellsPerCluster = 512;

// Grows one cluster after another, breadth first, each from the rim of the earlier ones.
std::vector<Number> clustered(const std::vector<Number>& first, const Table<Link>& links) {
  const auto cells = static_cast<Index>(first.size()) - 1;
  std::vector<Number> order;
  std::vector<Number> rim;
  std::vector<char> taken(cells);
  order.reserve(cells);
  Number untouched = 0;
  for (std::size_t seeds = 0; untouched < cells;) {
    const Number seed = seeds < rim.size() ? rim[seeds++] : untouched++;
    if (taken[seed] != 0) continue;
    const std::size_t full = order.size() + kCellsPerCluster;
    taken[seed] = 1;
    order.push_back(seed);
    for (std::size_t next = order.size() - 1; next < order.size(); ++next) {
      for (Number l = first[order[next]]; l < first[order[next] + 1]; ++l) {
        const Number other = links[l].other;
        if (other < 0 || taken[other] != 0) continue;
        taken[other] = static_cast<char>(order.size() < full);
        (order.size() < full ? order : rim).push_back(other);
      }
    }
  }
  return order;
}

}  // namespace

Network::Network(Index cells, const double* given_volumes, Index faces, const Index* below,
                 const Index* above, const bool* extrapolates)
    : face_count(faces), given(cells), volumes(cells), first(cells + 1) {
  std::vector<Number> starts(cells + 1);
  for (Index f = 0; f < faces; ++f)
    for (const Index cell : {below[f], above[f]})
      if (cell >= 0) ++starts[cell];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  const Table<Link> unordered(starts.back());
  for (Index f = faces - 1; f >= 0; --f) {
    const auto link = [&](Index other, Index side) {
      const Number beyond = extrapolates[f] ? kExtrapolates : kOpen;
      return Link{other < 0 ? beyond : static_cast<Number>(other),
                  static_cast<std::uint32_t>(2 * f + side)};
    };
    if (below[f] >= 0) unordered[--starts[below[f]]] = link(above[f], 0);
    if (above[f] >= 0) unordered[--starts[above[f]]] = link(below[f], 1);
  }

  std::copy_n(clustered(starts, unordered).begin(), cells, given.data());
  std::vector<Number> renumbered(cells);
  for (Number cell = 0; cell < cells; ++cell) renumbered[given[cell]] = cell;
  links = Table<Link>(starts.back());
  for (Number cell = 0, end = 0; cell < cells; ++cell) {
    volumes[cell] = given_volumes[given[cell]];
    for (Number l = starts[given[cell]]; l < starts[given[cell] + 1]; ++l) {
      const Link link = unordered[l];
      links[end++] = {link.other < 0 ? link.other : renumbered[link.other], link.face_and_side};
    }
    first[cell + 1] = end;
  }
}

double Network::courant(const double* flows, const double* others, int threads) const {
  std::vector<double> largest(ceil_div(size(), kCellsPerTask) + 1);
  parallel_ranges(size(), kCellsPerTask, threads, [&](Index begin, Index end) {
    // A loop of its own lets many of these scattered reads be under way at once.
    std::vector<double> entering(first[end] - first[begin]);
    for (std::size_t l = 0; l < entering.size(); ++l)
      entering[l] = links[first[begin] + static_cast<Index>(l)].entering(flows);
    double most = 0;
    for (Index cell = begin; cell < end; ++cell) {
      double leaving = 0;
      for (Number l = first[cell]; l < first[cell + 1]; ++l)
        leaving += positive_part(-entering[l - first[begin]]);
      most =
          std::max(most, leaving / volumes[cell] + (others != nullptr ? others[given[cell]] : 0));
    }
    largest[begin / kCellsPerTask] = most;
  });
  return *std::max_element(largest.begin(), largest.end());
}

}  // namespace upwind::implicit
