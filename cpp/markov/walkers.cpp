#include "markov/walkers.hpp"

#include <algorithm>
#include <cmath>

#include "markov/random.hpp"
#include "runtime/threads.hpp"

namespace upwind {
namespace {

// So many take all of their steps side by side: their cells stay in cache, and the processor
// overlaps their work.
constexpr Index kGroup = 32;

// Whether a particle jumps cannot be predicted, so that choice is made without branches.
template <int kDim>
inline void take_step(const Lattice& lattice, const double* rates, double factor,
                      std::uint64_t step, Walker& w) {
  Index flat = 0;
  for (int a = 0; a < kDim; ++a) flat = flat * lattice.shape[a] + w.cell[a];
  const double* const faces = rates + flat * 2 * kDim;
  const double half = 0.5 * factor;
  double draw = unit_interval(random_bits(w.key, 4 * step));
  Index move[kDim];
  for (int a = 0; a < kDim; ++a) {
    const double down = half * faces[2 * a] + std::abs(half * faces[2 * a]);
    const double up = half * faces[2 * a + 1] + std::abs(half * faces[2 * a + 1]);
    const Index before = draw < 0;
    const Index by_down = (draw -= down) < 0;
    const Index by_up = (draw -= up) < 0;
    move[a] = (by_up - by_down) - (by_down - before);
    w.drift[a] += up - down;
  }
  const Index jumped = draw < 0;
  double squared = 0;
  std::uint64_t bits = 0;
  for (int a = 0; a < kDim; ++a) {
    bits = a % 2 == 0 ? random_bits(w.key, 4 * step + 1 + a) : bits << 32U;
    const double fractions[2] = {w.fraction[a], unit_interval(bits >> 32U << 32U) + 0x1p-33};
    w.fraction[a] = fractions[jumped];
    w.moves[a] += move[a];
    w.cell[a] += move[a];
    if (static_cast<std::size_t>(w.cell[a]) >= static_cast<std::size_t>(lattice.shape[a])) {
      w.cell[a] = wrap(w.cell[a], lattice.shape[a]);
      w.gone = !lattice.periodic[a];
    }
    const double length = w.martingale(a) * lattice.spacing[a];
    squared += length * length;
  }
  w.most_squared = std::max(w.most_squared, squared);
}

template <int kDim>
void walk(const Lattice lattice, const double* rates, const double* factors, Index first_step,
          Index steps, Walker* begin, Walker* end) {
  for (Index n = 0; n < steps; ++n)
    for (Walker* w = begin; w != end; ++w)
      if (!w->gone) take_step<kDim>(lattice, rates, factors[n], first_step + n, *w);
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
    w.key = particle_key(seed, i);
  }
}

void Walkers::advance(const double* rates, const double* factors, Index steps, int threads) {
  const auto walk_group = std::array{walk<1>, walk<2>, walk<3>}[lattice_.dim - 1];
  const Index grain = kGroup * ceil_div(256, std::max<Index>(steps, 1));
  parallel_ranges(static_cast<Index>(walkers_.size()), grain, threads, [&](Index begin, Index end) {
    for (Index i = begin; i < end; i += kGroup)
      walk_group(lattice_, rates, factors, steps_taken_, steps, walkers_.data() + i,
                 walkers_.data() + std::min(i + kGroup, end));
  });
  steps_taken_ += steps;
}

}  // namespace upwind
