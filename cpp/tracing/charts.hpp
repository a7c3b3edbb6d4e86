#pragma once

#include "runtime/array_view.hpp"

namespace upwind {

// Chebyshev polynomials along each axis of a chart, in one to three dimensions.
constexpr int chart_terms(int dim) { return dim == 1 ? 16 : dim == 2 ? 12 : 10; }

// The doubles of one chart, as [degree along each axis, component] with dim + 1 components.
constexpr Index chart_size(int dim) {
  Index size = dim + 1;
  for (int a = 0; a < dim; ++a) size *= chart_terms(dim);
  return size;
}

// A tree of halvings of the unit box, whose root is node 0.
//
//   axis[node] >= 0: halved along that axis, into the nodes link[node] and link[node] + 1
//   axis[node] <  0: a leaf, which has chart number link[node], or none if that is negative
struct Charts {
  int dim;
  const Index* axis;
  const Index* link;
  const double* coefficients;
};

// For points[axis, point], finds leaves[point] and values[component, point], which are 0 in a leaf
// without a chart.
void read_charts(const Charts& charts, const double* points, Index count, Index* leaves,
                 double* values);

}  // namespace upwind
