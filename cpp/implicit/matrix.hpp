// A sparse matrix with no positive entry off its diagonal, kept as Gauss-Seidel sweeps read it:
//
//     row i:   diagonal_i (x_i - sum over j < i of lower_ij x_j - sum over j > i of upper_ij x_j)
#pragma once

#include "implicit/network.hpp"

namespace upwind::implicit {

struct Triangle {
  Triangle(Index rows, Index most_entries)
      : first(rows + 1), columns(most_entries), weights(most_entries) {}

  double times(Index row, const double* x) const {
    double sum = 0;
    for (Number e = first[row]; e < first[row + 1]; ++e) sum += weights[e] * x[columns[e]];
    return sum;
  }

  Table<Number> first;  // [row + 1]
  Table<Number> columns;
  Table<double> weights;
  Number entries = 0;
};

// It is written row by row. Room that stays unused is never touched, and so takes no memory.
struct Matrix {
  Matrix(Index most_rows, Index most_entries)
      : lower(most_rows, most_entries), upper(most_rows, most_entries), diagonal(most_rows) {}

  Index entries() const { return lower.entries + upper.entries; }

  // Minus an entry of the present row, off the diagonal.
  void add(Number column, double value) {
    if (value == 0) return;
    Triangle& side = column < rows ? lower : upper;
    side.columns[side.entries] = column;
    side.weights[side.entries++] = value;
  }

  void end_row(double its_diagonal) {
    for (Triangle* side : {&lower, &upper}) {
      for (Number e = side->first[rows]; e < side->entries; ++e) side->weights[e] /= its_diagonal;
      side->first[rows + 1] = side->entries;
    }
    diagonal[rows++] = its_diagonal;
  }

  // Calls visit(column, weight).
  template <class Visit>
  void each_in_row(Index row, const Visit& visit) const {
    for (const Triangle* side : {&lower, &upper})
      for (Number e = side->first[row]; e < side->first[row + 1]; ++e)
        visit(side->columns[e], side->weights[e]);
  }

  Index rows = 0;
  Triangle lower, upper;
  Table<double> diagonal;
};

}  // namespace upwind::implicit
