// The cells of a domain and the faces that join them, which no velocity changes.
#pragma once

#include <cmath>
#include <cstdint>
#include <vector>

#include "implicit/table.hpp"

namespace upwind::implicit {

using Number = std::int32_t;  // Of a cell, a face or a link.

// What lies beyond a face on the boundary.
constexpr Number kOpen = -1;
constexpr Number kExtrapolates = -2;  // Inflow carries the density of the cell itself.

constexpr Index kCellsPerTask = 1 << 14;

// Without a branch, which could not be predicted.
inline double positive_part(double x) { return 0.5 * x + 0.5 * std::abs(x); }

// A face, as one of its cells sees it.
struct Link {
  Number other;
  std::uint32_t face_and_side;  // Twice the face, plus 1 if a positive flow enters.

  Index face() const { return face_and_side >> 1U; }
  double entering(const double* flows) const {
    static constexpr double kSigns[] = {-1, 1};
    return kSigns[face_and_side & 1U] * flows[face()];
  }
};

// Cells are renumbered so that neighbours lie close in memory, whatever order they came in.
struct Network {
  // A positive flow leads from `below` to `above`, which are negative beyond the boundary.
  Network(Index cells, const double* given_volumes, Index faces, const Index* below,
          const Index* above, const bool* extrapolates);

  Index size() const { return given.size(); }

  // The largest share of any cell that these flows carry out of it, plus its entry of `others`,
  // which is in the domain's order or null.
  double courant(const double* flows, const double* others, int threads) const;

  Index face_count;
  Table<Number> given;  // [cell]: its number in the domain.
  Table<double> volumes;
  Table<Number> first;  // [cell + 1]: where its links begin.
  Table<Link> links;
};

}  // namespace upwind::implicit
