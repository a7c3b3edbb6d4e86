#include "markov/walkers.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "markov/random.hpp"
#include "runtime/threads.hpp"

namespace upwind {
namespace {

// The random numbers of one jump.
struct Draws {
  double patience;
  double face;
  std::uint64_t place[2];
};

inline Draws draws_for(const Walker& w, std::uint64_t jump) {
  const auto bits = [&](std::uint64_t n) { return random_bits(w.key, 4 * jump + n); };
  return {unit_interval(bits(0)), unit_interval(bits(1)), {bits(2), bits(3)}};
}

template <int kDim>
inline void note_martingale(const Lattice& lattice, Walker& w) {
  double squared = 0;
  for (int a = 0; a < kDim; ++a) {
    const double length = w.martingale(a) * lattice.spacing[a];
    squared += length * length;
  }
  w.most_squared = std::max(w.most_squared, squared);
}

// `below` holds the running sums of the faces' rates. The face cannot be predicted, so it is
// picked without branches.
template <int kDim>
inline void jump(const Lattice& lattice, const double (&below)[2 * kDim], const Draws& draws,
                 Walker& w) {
  const double draw = draws.face * below[2 * kDim - 1];
  Index reached = 1;
  std::uint64_t bits = 0;
  for (int a = 0; a < kDim; ++a) {
    const Index past_low = draw >= below[2 * a];
    const Index past_high = a + 1 < kDim && draw >= below[2 * a + 1];
    const Index move = (past_low - past_high) - (reached - past_low);
    reached = past_high;
    bits = a % 2 == 0 ? draws.place[a / 2] : bits << 32U;
    w.fraction[a] = (static_cast<double>(static_cast<Index>(bits >> 32U)) + 0.5) * 0x1p-32;
    w.moves[a] += move;
    w.cell[a] += move;
    if (static_cast<std::size_t>(w.cell[a]) >= static_cast<std::size_t>(lattice.shape[a])) {
      w.cell[a] = wrap(w.cell[a], lattice.shape[a]);
      w.gone = !lattice.periodic[a];
    }
  }
  w.survival = 1;
  ++w.jumps;
}

// Steps whose factors are `sign` times `lengths`. A particle jumps once the chance of having stayed
// so long falls to a uniform draw, so a step without a jump is one multiplication. Between jumps
// the martingale moves along a line, and is therefore longest at an end.
template <int kDim>
void walk(const Lattice& lattice, const double* rates, double sign, const double* lengths,
          Index steps, Walker& walker) {
  Walker w = walker;
  Draws next = draws_for(w, w.jumps);
  for (Index n = 0; n < steps && !w.gone;) {
    Index flat = 0;
    for (int a = 0; a < kDim; ++a) flat = flat * lattice.shape[a] + w.cell[a];
    double out[2 * kDim];
    double below[2 * kDim];
    double total = 0;
    for (int face = 0; face < 2 * kDim; ++face) {
      const double half = 0.5 * sign * rates[flat * 2 * kDim + face];
      out[face] = half + std::abs(half);
      below[face] = total += out[face];
    }
    const auto drift_for = [&](double time) {
      for (int a = 0; a < kDim; ++a) w.drift[a] += time * (out[2 * a + 1] - out[2 * a]);
    };
    // One jump ahead, so that the hashing overlaps the wait for the rates.
    const Draws draws = std::exchange(next, draws_for(w, w.jumps + 1));
    double waited = 0;
    for (; n < steps && (w.survival *= 1 - lengths[n] * total) > draws.patience; ++n)
      waited += lengths[n];
    drift_for(waited);
    note_martingale<kDim>(lattice, w);
    if (n == steps) break;
    drift_for(lengths[n++]);
    jump<kDim>(lattice, below, draws, w);
    note_martingale<kDim>(lattice, w);
  }
  walker = w;
}

}  // namespace

Walkers::Walkers(const Lattice& lattice, Index count, const Index* cells, const double* fractions,
                 std::uint64_t seed)
    : lattice_(lattice), walkers_(count) {
  for (Index i = 0; i < count; ++i) {
    Walker& w = walkers_[i];
    std::copy_n(cells + i * lattice.dim, lattice.dim, w.cell.begin());
    std::copy_n(fractions + i * lattice.dim, lattice.dim, w.fraction.begin());
    w.first_fraction = w.fraction;
    w.survival = 1;
    w.key = particle_key(seed, i);
  }
}

void Walkers::advance(const double* rates, const double* factors, Index steps, int threads) {
  const auto walk_one = std::array{walk<1>, walk<2>, walk<3>}[lattice_.dim - 1];
  std::vector<double> lengths;
  for (Index first = 0; first < steps; first += static_cast<Index>(lengths.size())) {
    const double sign = factors[first] < 0 ? -1 : 1;
    lengths.clear();
    for (Index n = first; n < steps && sign * factors[n] >= 0; ++n)
      lengths.push_back(sign * factors[n]);
    const auto count = static_cast<Index>(lengths.size());
    const auto walk_some = [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i)
        walk_one(lattice_, rates, sign, lengths.data(), count, walkers_[i]);
    };
    parallel_ranges(static_cast<Index>(walkers_.size()), ceil_div(1 << 14, count), threads,
                    walk_some);
  }
  steps_taken_ += steps;
}

}  // namespace upwind
