#include "stepper/storage/layout.hpp"

#include <algorithm>

#include "runtime/prefetch.hpp"
#include "stepper/storage/band.hpp"

namespace upwind {
namespace {

Index3 unravel(Index flat, const Index3& shape) {
  return {flat / (shape[1] * shape[2]), flat / shape[2] % shape[1], flat % shape[2]};
}

// Rows that lie nearly a multiple of 2 KB apart compete for the same cache sets.
Index padded(Index size) {
  Index lines = ceil_div(size, 8);
  if (lines >= 64) lines |= 1;
  while (lines > 1 && (lines + 1) % 32 < 3) lines += lines >= 64 ? 2 : 1;
  return lines * 8;
}

}  // namespace

Layout::Layout(const Plan& plan, const Boundaries& boundaries)
    : plan_(plan), boundaries_(boundaries) {}

Index3 Layout::block_of(Index patch, int lane) const {
  Index3 block = unravel(patch, plan_.patches);
  const Index3 within = unravel(lane, plan_.lanes);
  for (int a = 0; a < 3; ++a) block[a] = block[a] * plan_.lanes[a] + within[a];
  return block;
}

PackedField Layout::allocate(const std::array<bool, 3>& varies) const {
  PackedField field;
  Index size = lane_count();
  for (int a = 2; a >= 0; --a) {
    field.extent[a] = varies[a] ? plan_.extent(a) : a == 2 ? plan_.tile[a] + 1 : 1;
    field.stride[a] = varies[a] ? size : 0;
    size = padded(size * field.extent[a]);
  }
  field.patch_size = size;
  field.buffer = Buffer(size * patch_count());
  return field;
}

// Calls body(packed entry, entry of the part) for each own cell within a part of the grid.
template <class T, class Body>
void Layout::each_own_cell(const PackedField& field, const Share& share, const Index3& first,
                           const ArrayView<T>& part, const Body& body) const {
  std::array<Index3, kMostLanes> begin{};  // In the part.
  std::array<Index3, kMostLanes> count{};
  std::array<double*, kMostLanes> packed{};
  Index3 most{0, 0, 0};
  const int lanes = lane_count();
  for (int lane = 0; lane < lanes; ++lane) {
    const Index3 block = block_of(share.patch, lane);
    Index offset = lane;
    for (int a = 0; a < 3; ++a) {
      const Index low = std::max(start(a, block[a]), first[a]);
      begin[lane][a] = low - first[a];
      count[lane][a] = std::min(start(a, block[a] + 1), first[a] + part.shape[a]) - low;
      offset +=
          count[lane][a] > 0 ? (low - start(a, block[a]) + plan_.halo[a]) * field.stride[a] : 0;
      most[a] = std::max(most[a], count[lane][a]);
    }
    packed[lane] = field.patch(share.patch).data + offset;
  }
  const Index band = rows_per_band(part.stride);
  const Range planes = share.of(most[0]);
  for (Index i = planes.first; i < planes.end; ++i) {
    for (Index j = 0; j < most[1]; j += band) {
      for (int lane = 0; lane < lanes; ++lane) {
        if (i >= count[lane][0] || j >= count[lane][1] || count[lane][2] <= 0) continue;
        double* const row = packed[lane] + i * field.stride[0] + j * field.stride[1];
        T* const plain = &part(begin[lane][0] + i, begin[lane][1] + j, begin[lane][2]);
        for (Index k = 0; band == 1 && k < count[lane][2]; k += lanes) {
          prefetch_ahead(row + (k + lane) * lanes);
          prefetch_ahead(plain + k);
        }
        each_in_band(row, field.stride, plain, part.stride, std::min(band, count[lane][1] - j),
                     count[lane][2], body);
      }
    }
  }
}

bool Layout::read(const PackedField& field, const Share& share, const Index3& first,
                  const ArrayView<double>& part) const {
  bool finite = true;
  each_own_cell(field, share, first, part, [&finite](double from, double& to) {
    to = from + 0.0;  // Drops the sign of a zero, the one thing that loops may differ in.
    if (from - from != 0) finite = false;
  });
  return finite;
}

void Layout::write(const PackedField& field, const Share& share, const Index3& first,
                   const ArrayView<const double>& part) const {
  each_own_cell(field, share, first, part, [](double& to, double from) { to = from; });
}

}  // namespace upwind
