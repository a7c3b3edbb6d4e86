// Particles that follow the scheme's Markov chain. Axes are numbered from 0 here.
#pragma once

#include <cstdint>
#include <vector>

#include "runtime/array_view.hpp"

namespace upwind {

struct Lattice {
  int dim;
  Index3 shape;
  std::array<bool, 3> periodic;
  std::array<double, 3> spacing;
};

// Lengths are in cell widths.
struct Walker {
  Index3 cell;
  Index3 moves;                    // Net jumps along each axis.
  std::array<double, 3> fraction;  // Where it is in its cell.
  std::array<double, 3> first_fraction;
  std::array<double, 3> drift;  // The sum of the expected moves.
  double most_squared;          // Of the martingale, in true lengths.
  double survival;              // The chance of having stayed since the last jump.
  std::uint64_t key;
  std::uint64_t jumps;
  bool gone;

  double displacement(int axis) const {
    return static_cast<double>(moves[axis]) + (fraction[axis] - first_fraction[axis]);
  }
  double martingale(int axis) const { return displacement(axis) - drift[axis]; }
};

class Walkers {
 public:
  // `cells` and `fractions` are [particle][axis].
  Walkers(const Lattice& lattice, Index count, const Index* cells, const double* fractions,
          std::uint64_t seed);

  // A step leaves a cell through a face with probability max(factor * rates[cell][axis][side], 0).
  void advance(const double* rates, const double* factors, Index steps, int threads);

  const Lattice& lattice() const { return lattice_; }
  const std::vector<Walker>& walkers() const { return walkers_; }
  Index steps_taken() const { return steps_taken_; }

 private:
  Lattice lattice_;
  std::vector<Walker> walkers_;
  Index steps_taken_ = 0;
};

}  // namespace upwind
