// Copies between plain and packed arrays, in an order that suits the plain one.
#pragma once

#include <cstdlib>

#include "runtime/array_view.hpp"

namespace upwind {

// Where the neighbours in memory belong to different rows, as in a transposed array, a copy takes
// a band of rows at a time. Row by row it would use one number from each cache line.
inline Index rows_per_band(const Index3& stride) {
  return stride[1] != 0 && std::abs(stride[1]) < std::abs(stride[2]) ? 32 : 1;
}

// Calls body(packed entry, plain entry).
template <class T, class Body>
void each_in_band(double* packed, const Index3 packed_step, T* plain, const Index3 plain_step,
                  Index rows, Index length, const Body& body) {
  if (rows == 1) {
#ifdef __GNUC__
#pragma GCC unroll 4
#endif
    for (Index k = 0; k < length; ++k) body(packed[k * packed_step[2]], plain[k * plain_step[2]]);
    return;
  }
  for (Index k = 0; k < length; ++k)
    for (Index j = 0; j < rows; ++j)
      body(packed[j * packed_step[1] + k * packed_step[2]],
           plain[j * plain_step[1] + k * plain_step[2]]);
}

}  // namespace upwind
