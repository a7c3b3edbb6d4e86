#pragma once

#include <cstdint>

#include "runtime/array_view.hpp"

namespace upwind {

// What input checks need to know of an array, in one pass and without temporaries.
struct Survey {
  bool finite = true;  // Of the kept entries, like `largest` and `sum`.
  double largest = 0;  // In magnitude.
  double sum = 0;
};

// Keeps every entry if `keep` is empty. The result does not depend on the thread count.
Survey survey(const ArrayView<const double>& values, const ArrayView<const bool>& keep,
              int threads);

// Tells whether an array has changed.
std::uint64_t checksum(const ArrayView<const double>& values);

// In one pass over contiguous values.
Survey copy_and_survey(const double* values, Index count, double* copy);

}  // namespace upwind
