// What the stepper hands to the code compiled for one instruction set. Only plain data crosses:
// an inline function used on both sides might be linked in its AVX-512 form alone.
#pragma once

#include <cstddef>

namespace upwind {

using Index = std::ptrdiff_t;

// An array of vectors over a patch. Each lane of the vectors holds another block of the grid.
struct Packed {
  double* data;
  // In doubles. 0 where the values do not depend on the axis. Along the last axis, the value is
  // then repeated for a tile's length and one more, so that the inner loop need not know.
  Index stride[3];
};

// Columns in which no lane of a 2D velocity changes sign, from one row to the next few.
struct Stretch {
  Index first;
  Index end;
};
constexpr Index kShortestStretch = 12;  // Or changing loops costs more than it saves.

struct Stretches {
  Stretch* rows;  // For each row, in order, and then zeros. None if they are not known.
  Index stride;
  Index column;  // The one that counts as 0.
};

// One steady velocity: for each axis and cell, speed / width on the cell's high face. Where cells
// have volumes of their own, it is speed * area.
struct Rates {
  Packed axis[3];
  Stretches stretches;
};

// Whether a 2D velocity is the same all along each row.
static inline bool rows_are_constant(const Rates& rates) {
  return rates.axis[1].stride[2] == 0 && rates.axis[2].stride[2] == 0;
}

// One term of a sum, as a sweep reads it.
constexpr int kMostRowsOfASweep = 4;
struct Summand {
  double weight;
  const double* rows[3][kMostRowsOfASweep];  // [axis]
};

// What a tracer does besides being carried. Arrays that it has no use for have no data.
struct Physics {
  bool advective;
  Packed conductance[3];  // Of each cell's high face, in the units of the rates.
  Packed decay;
  // Ledgers of the mass budget: each cell's density, and the rate times (density below - density
  // above) on its high faces, both integrated over time.
  Packed exposed;
  Packed dilated;
};

static inline bool diffuses(const Physics& physics) {
  return physics.conductance[2].data != nullptr;
}

static inline bool is_plain(const Physics& physics) {
  return !physics.advective && !diffuses(physics) && physics.decay.data == nullptr;
}

// A plane of boundary faces through which mass passes, in some lanes of a patch.
struct OpenSide {
  int axis;
  bool high;
  bool extrapolate;
  Index below;        // Index of the cells on the low side of the faces.
  const double* use;  // A vector: negative in the lanes that have the boundary here.
  Packed inflow;      // The values carried in.
  Packed gained;      // Sums of Courant number times density, for the mass budget.
  Packed lost;
  Packed dilated;  // What turns the sum of Physics::dilated into that of density times divergence.
};

struct Patch {
  int dim;
  Index size[3];  // Without the halo.
  Index halo[3];
  Index first[3];  // The cells that the first step of a visit updates, from here
  Index end[3];    // up to here.
  Index limit[3];  // No step updates the cells from here on.
  Index tile[3];
  bool ring;
  bool sweeps_close_rings;  // Row by row, as they go. Otherwise it is done beforehand.
  bool seam[3];
  const double* owned;  // [axis][lane]: the size of each lane's block, which may be one less.
  Packed rho;
  Packed source;      // No data if there is none.
  Packed per_volume;  // 1 / volume. No data if the cells are equal.
  Physics physics;
  const Rates* terms;
  int term_count;
  const OpenSide* sides;
  int side_count;
  double* carry[3];   // Fluxes that a tile leaves for the next one along each axis.
  double* kept[3];    // Laid out alike: densities behind a seam.
  Summand* summands;  // This thread's room for the terms of two steps.
};

// Steps to take in one visit. The velocity of a step is the sum of factor times term.
struct Steps {
  Index count;
  const double* factors;  // [step][term], dt included.
  const double* source;   // [step], dt included.
  const double* inflow;   // [step]
  double dt;
};

// Some of those steps for one tile.
struct Job {
  Index tile[3];
  Index slot[3];  // Where in Patch::carry it meets its neighbours along each axis.
  Index first_step;
  Index end_step;
};

struct Kernel {
  const char* name;
  int lanes;
  // Needs a halo that is up to date to a depth of steps.count.
  void (*advance)(const Patch&, const Steps&, const Job&);
  // The largest share of its content that a step takes from a cell that the lanes own in some
  // planes.
  double (*courant)(const Patch&, const double* factors, double dt, Index first_plane,
                    Index end_plane);
  // Fills in rates.stretches, which must be zero. Null if this kernel has no use for them.
  void (*find_stretches)(const Rates& rates, Index rows, Index columns);
};

extern const Kernel portable_kernel, baseline_kernel, avx2_kernel, avx512_kernel;

}  // namespace upwind
