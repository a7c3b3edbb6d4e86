#pragma once

#include <array>
#include <cstddef>

namespace upwind {

using Index = std::ptrdiff_t;

// Grids have three axes throughout the core. One of fewer dimensions uses the last ones.
using Index3 = std::array<Index, 3>;

template <class T>
struct ArrayView {
  T* data = nullptr;
  Index3 shape{1, 1, 1};
  Index3 stride{0, 0, 0};  // In elements; 0 along axes of length 1, which therefore broadcast.

  T& operator()(Index i, Index j, Index k) const {
    return data[i * stride[0] + j * stride[1] + k * stride[2]];
  }
};

inline Index volume(const Index3& shape) { return shape[0] * shape[1] * shape[2]; }
inline Index ceil_div(Index a, Index b) { return (a + b - 1) / b; }
inline Index wrap(Index i, Index n) { return (i % n + n) % n; }

struct Range {
  Index first;
  Index end;
};

// One of `parts` nearly equal parts of the indices below `count`.
inline Range part_of(Index count, Index part, Index parts) {
  return {count * part / parts, count * (part + 1) / parts};
}

}  // namespace upwind
