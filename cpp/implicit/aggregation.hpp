// Joins the rows of a matrix into groups of about four, which are those of a coarser matrix.
#pragma once

#include "implicit/matrix.hpp"

namespace upwind::implicit {

constexpr Number kNoGroup = -1;  // For a row that sweeps solve well enough.

struct Aggregation {
  std::vector<Number> groups;  // [row]
  Matrix coarse;               // The sums of each group's rows and columns.
};

Aggregation aggregate(const Matrix& fine);

}  // namespace upwind::implicit
