// Solves the equations with diffusion, at a cost that hardly grows with the length of the step.
//
//     fine     sweep                                   sweep    Sweeps remove the rough part of
//                  \                                  /         the error. The rest is nearly the
//     coarser       sweep       sweep - sweep    sweep          same within each group of cells,
//                       \      /            \    /              and gets one or two steps on the
//                        . . .               . . .              next level.
//
// Vectors are densities: each row is divided by its diagonal.
#pragma once

#include <deque>

#include "implicit/aggregation.hpp"

namespace upwind::implicit {

class Multigrid {
 public:
  using Poll = void (*)();  // It may end the work by throwing.

  explicit Multigrid(Matrix matrix);

  Index size() const { return levels_.front().matrix.rows; }
  // It is, unless the flow compresses or dilates the fluid much within a step.
  bool is_definite() const { return is_definite_; }

  // From x = 0, until the residual is that `share` of the first, or for `most` iterations. Returns
  // the share that is left. The result depends on no earlier call.
  double solve(const double* masses, double* x, double share, int most, Poll poll);

 private:
  using Vector = std::vector<double>;
  // How the steps of a level are combined.
  enum class Method : std::uint8_t {
    kConjugate,      // For the least error in the energy norm, which needs a definite matrix.
    kLeastResidual,  // Slower, but for any matrix. The levels below it use the next.
    kAsTheyAre,
  };
  struct Direction {
    Vector step, image;  // The matrix times the step.
    double square = 0;   // In the method's product.
  };
  struct Level {
    explicit Level(Matrix its_matrix);
    Matrix matrix;
    Vector rest, x;
    std::vector<Direction> directions;
    std::vector<Number> groups;  // Empty until the next level is needed.
  };

  double iterate(std::size_t depth, Method method, double share, int most, Poll poll);
  void cycle(std::size_t depth, Method below, const Vector& right, Direction& direction);
  bool has_coarser(std::size_t depth);

  bool is_definite_;
  std::deque<Level> levels_;
};

}  // namespace upwind::implicit
