#include <algorithm>
#include <numeric>

#include "implicit/order.hpp"
#include "implicit/system.hpp"
#include "runtime/threads.hpp"

namespace upwind::implicit {

constexpr Index kChunksPerTask = kCellsPerTask / kChunk;
constexpr Index kAhead = 12;

System::System(const Network& network, Physics physics)
    : network_(network),
      physics_(std::move(physics)),
      donors_(network),
      order_(size()),
      place_(size()),
      cells_(size()),
      volumes_(size()),
      chunks_(ceil_div(size(), kChunk)),
      own_(size()),
      pairs_(ceil_div(size(), kCellsPerTask)),
      cuts_(pairs_.size()),
      first_reader_(chunks_.size() + 1) {}

void System::assemble(const double* flows, double storage, double dt, int threads) {
  storage_ = storage;
  dt_ = dt;
  courant_ = donors_.find(network_, flows, physics_.advective, threads);
  sort_along_flow(donors_, order_.data(), place_.data());
  if (diffuses()) {
    for (Index i = 0; i < size(); ++i) {
      cells_[i] = network_.given[order_[i]];
      volumes_[i] = network_.volumes[order_[i]];
    }
    return;
  }

  const auto count = static_cast<Index>(chunks_.size());
  parallel_ranges(count, kChunksPerTask, threads, [&](Index begin, Index end) {
    for (Index chunk = begin; chunk < end; ++chunk) {
      Number width = 0;
      for (auto [i, last] = cells_of(chunk); i < last; ++i)
        width = std::max(
            width, donors_.slots[order_[i]].donors_end - donors_.slots[order_[i]].first_donor);
      chunks_[chunk].width = width;
    }
  });
  Index total = 0;
  for (Chunk& chunk : chunks_) {
    chunk.first = total;
    total += chunk.width * kChunk;
  }
  if (total > donor_.size()) {
    donor_ = Table<Number>(total + total / 8);
    weight_ = Table<double>(donor_.size());
  }
  parallel_ranges(count, kChunksPerTask, threads, [&](Index begin, Index end) {
    const Index task = begin / kChunksPerTask;
    pairs_[task].clear();
    cuts_[task].clear();
    for (Index chunk = begin; chunk < end; ++chunk) fill(chunk, pairs_[task], cuts_[task]);
  });
  link_chunks();
}

void System::fill(Index chunk, std::vector<Number>& pairs, std::vector<Number>& cut) {
  const Index width = chunks_[chunk].width;
  Index entry = chunks_[chunk].first;
  Index known[2] = {-1, -1};  // The last chunks noted. A few repeats do no harm.
  for (auto [i, last] = cells_of(chunk); i < last; ++i) {
    const Number cell = order_[i];
    if (i + 2 * kAhead < size()) {  // The order jumps about in the network.
      const Number far = order_[i + 2 * kAhead];
      const Number slot = donors_.slots[order_[i + kAhead]].first_donor;
      prefetch(&donors_.slots[far], &donors_.leaving[far], &network_.volumes[far],
               &network_.given[far], &donors_.cells[slot], &donors_.inflows[slot]);
    }
    const double volume = network_.volumes[cell];
    const double diagonal = diagonal_but_diffusion(cell);
    cells_[i] = network_.given[cell];
    volumes_[i] = volume;
    own_[i] = volume / diagonal;  // So that a cell at rest keeps its bits.
    const Number begin = donors_.slots[cell].first_donor;
    const Number end = donors_.slots[cell].donors_end;
    for (Index slot = begin; slot < begin + width; ++slot, ++entry) {
      if (slot >= end) {
        donor_[entry] = 0;
        weight_[entry] = 0;
        continue;
      }
      const Number from = place_[donors_.cells[slot]];
      donor_[entry] = from;
      weight_[entry] = donors_.inflows[slot] / diagonal;
      const Index source = from / kChunk;
      if (from > i) cut.push_back(from);
      if ((source == chunk && from < i) || source == known[0] || source == known[1]) continue;
      known[1] = known[0];
      known[0] = source;
      pairs.push_back(static_cast<Number>(source));
      pairs.push_back(static_cast<Number>(chunk));
    }
  }
}

Matrix System::matrix(const double* flows) const {
  Matrix matrix(size(), network_.links.size());
  for (Index i = 0; i < size(); ++i) {
    const Number cell = order_[i];
    double diagonal = diagonal_but_diffusion(cell);
    for (Number l = network_.first[cell]; l < network_.first[cell + 1]; ++l) {
      const Link link = network_.links[l];
      if (link.other == cell) continue;
      const double conductance = conductance_of(link);
      diagonal += conductance;
      if (link.other >= 0)
        matrix.add(place_[link.other], positive_part(link.entering(flows)) + conductance);
    }
    matrix.end_row(diagonal);
  }
  return matrix;
}

void System::link_chunks() {
  std::fill(first_reader_.begin(), first_reader_.end(), 0);
  for (const auto& pairs : pairs_)
    for (std::size_t p = 0; p < pairs.size(); p += 2) ++first_reader_[pairs[p]];
  std::partial_sum(first_reader_.begin(), first_reader_.end(), first_reader_.begin());
  readers_.resize(first_reader_.back());
  for (const auto& pairs : pairs_)
    for (std::size_t p = 0; p < pairs.size(); p += 2)
      readers_[--first_reader_[pairs[p]]] = pairs[p + 1];

  cut_.clear();
  for (const auto& cut : cuts_) cut_.insert(cut_.end(), cut.begin(), cut.end());
  std::sort(cut_.begin(), cut_.end());
  cut_.erase(std::unique(cut_.begin(), cut_.end()), cut_.end());
}

}  // namespace upwind::implicit
