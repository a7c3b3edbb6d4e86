// Turns samples of a function into means over cells, with an estimate of their error.
#pragma once

#include <vector>

#include "runtime/array_view.hpp"

namespace upwind {

constexpr int kMostNodes = 10;

// A rule on an interval. A null rule is the difference of two rules: it gives 0 for polynomials
// of low degree, and measures how far the samples are from one.
struct Rule {
  int nodes;
  const double* weights;
  const double* even_null;
  const double* odd_null;
};

// Samples at a product of nodes in each cell. An axis has the rule's nodes, or a single one.
struct Samples {
  ArrayView<const double> cells;  // Of the first node. Contiguous along the last axis.
  Index3 nodes{1, 1, 1};
  Index3 node_stride{0, 0, 0};
};

// Writes the means, which are contiguous along the last axis. Returns the cells, in C order, whose
// mean is not finite or whose estimate exceeds tolerance * max(|mean|, typical).
std::vector<Index> weigh_cells(const Samples& samples, const Rule& rule, double tolerance,
                               double typical, const ArrayView<double>& means);

// For cells in a single row: writes the means, and the estimates as errors[axis][cell].
void weigh_boxes(const Samples& samples, const Rule& rule, double* means, double* errors);

}  // namespace upwind
