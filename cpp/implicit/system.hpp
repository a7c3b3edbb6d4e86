// The equations of an implicit step. With flows F, conductances G and decay that include dt:
//
//     ((storage + decay) V_K + outflow of K) x_K  -  sum over donors L of F_LK x_L
//         +  sum over faces of G (x_K - x_L)  =  V_K b_K
//
// The advective form has the inflow of K in place of its outflow. Beyond the boundary x_L is part
// of b. `storage` is 1 in a step and 0 in the stationary problem. Vectors list the cells in the
// order of the flow. Without diffusion, one sweep then solves the equations but for the loops:
//
//     cut                                     A cell of the cut is read before it is written.
//      v                                      What that misses fades on its way downstream, so
//     [7] -> [0] -> [1] -> ... -> [6] -> [7]  later sweeps visit only the chunks that it reaches.
#pragma once

#include <algorithm>

#include "implicit/donors.hpp"
#include "implicit/matrix.hpp"

namespace upwind::implicit {

constexpr Index kChunk = 32;  // Cells in a row that are swept together.

// Per unit of time. What is empty is absent.
struct Physics {
  bool advective = false;
  std::vector<double> conductances;  // [face]
  std::vector<double> decay;         // [cell of the domain]
};

class System {
 public:
  System(const Network& network, Physics physics);

  // The result depends on these flows only, so a run that is restarted gets the same bits.
  void assemble(const double* flows, double storage, double dt, int threads);

  Index size() const { return network_.size(); }
  Index face_count() const { return network_.face_count; }
  bool diffuses() const { return !physics_.conductances.empty(); }
  double courant() const { return courant_; }
  const Table<Index>& cells() const { return cells_; }  // Their numbers in the domain.
  const Table<double>& volumes() const { return volumes_; }
  const std::vector<Index>& cut() const { return cut_; }

  // With diffusion there are no sweeps, and this is for `Multigrid` to solve.
  Matrix matrix(const double* flows) const;

  // One Gauss-Seidel sweep. Of the old x, only the cut is read.
  void sweep(const double* b, double* x) const;

  // Sweeps from the guess x = b until nothing changes by more than a few roundings of `typical`
  // or of itself. False if `visits` to chunks were not enough.
  bool relax(const double* b, double* x, double typical, Index visits) const;

  // The right side less the left, over V. It is exact but for its own last digit, although the
  // fluxes in it may be far larger. The flows are those of `assemble`.
  void residual(const double* flows, const double* b, const double* x, double* r,
                int threads) const;
  // Each cell's net outflow over V, as exact as the residual.
  void divergence(const double* flows, double* shares, int threads) const;

 private:
  // Every cell of a chunk has as many donors as the one with most. The spare ones weigh 0.
  struct Chunk {
    Index first;  // In `donor_` and `weight_`.
    Index width;
  };

  void fill(Index chunk, std::vector<Number>& pairs, std::vector<Number>& cut);
  void link_chunks();
  Range cells_of(Index chunk) const {
    return {chunk * kChunk, std::min((chunk + 1) * kChunk, size())};
  }
  // Cells outside the domain have no faces, and would have no stationary equation.
  double storage_of(Index cell) const {
    const Donors::Slots& slots = donors_.slots[cell];
    return slots.first_donor == slots.takers_end && decay_of(cell) == 0 ? 1 : storage_;
  }
  double decay_of(Index cell) const {
    return physics_.decay.empty() ? 0 : dt_ * physics_.decay[network_.given[cell]];
  }
  double conductance_of(Link link) const {
    return diffuses() ? dt_ * physics_.conductances[link.face()] : 0;
  }
  double diagonal_but_diffusion(Index cell) const {
    return (storage_of(cell) + decay_of(cell)) * network_.volumes[cell] + donors_.leaving[cell];
  }
  template <class Store>
  void sweep_chunk(Index chunk, const double* b, const double* x, Store store) const;

  const Network& network_;
  Physics physics_;
  Donors donors_;
  double storage_ = 1;
  double dt_ = 0;
  double courant_ = 0;
  Table<Number> order_;  // Of the network's cells,
  Table<Number> place_;  // and its inverse.
  Table<Index> cells_;
  Table<double> volumes_;
  std::vector<Index> cut_;

  // x = own b + sum of weight x[donor]
  std::vector<Chunk> chunks_;
  Table<double> own_;
  Table<Number> donor_;
  Table<double> weight_;

  // What each task of `assemble` found: pairs of a chunk and one that reads it, and the cut.
  std::vector<std::vector<Number>> pairs_;
  std::vector<std::vector<Number>> cuts_;
  std::vector<Number> first_reader_;  // [chunk + 1]
  std::vector<Number> readers_;
};

}  // namespace upwind::implicit
