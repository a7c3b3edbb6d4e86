// The plain data that a kernel of MPDATA is given.
#pragma once

#include "runtime/array_view.hpp"

namespace upwind::mpdata {

// The axes are those of planes, rows and columns. A 2D grid has no rows, and a 1D grid only
// columns.
constexpr int kColumnAxis = 2;

// A step reads so many cells to each side: three, and one more for diffusion.
constexpr Index kReach = 4;
// Rows of a tile start kReach columns early and are rounded up to the widest vector.
constexpr Index kWidestVector = 8;
constexpr Index kRowMargin = kReach + kWidestVector;

// A padded array. A value on a face has the index of the cell above it. Columns are adjacent.
struct Field {
  double* origin;   // At the first cell of the grid; null if there is no such field.
  Index stride[3];  // 0 along an axis on which it does not depend.
};

struct Faces {
  Field axis[3];
};

// What all tracers share. Cells that are outside, on land or beyond a side, have an inverse volume
// of 0. Without that field, all cells are inside and have a volume of 1.
struct Medium {
  Field inverse_volumes;
  Faces conductances;
  Field decay;
  bool advective;
};

// A side that something may cross. Its fields have one layer.
struct Side {
  int axis;
  bool high;
  bool extrapolates;
  Index edge;  // Of the cells beside it.
  Field inflow, gained, lost;
};

// One step of one tracer.
struct Step {
  int dim;
  Medium medium;
  const Faces* terms;  // Flows: velocity times area.
  const double* factors;
  Index term_count;
  const Side* sides;
  Index side_count;
  Field rho, next, source;
  Field decayed, dilated;  // Ledgers, as densities.
  double source_factor, inflow_factor, dt;
  bool books;  // Whether the ledgers are kept.
};

struct Box {
  Range along[3];
};

// What a tile keeps of each cell, for the last few planes.
enum Quantity : unsigned char {
  kFlow,                    // [axis]: through the low face, dt included.
  kCorrection = kFlow + 3,  // [axis]: the antidiffusive flux through the high face.
  kDonor = kCorrection + 3,
  kRho,
  kMayGain,
  kMayLose,
  kInverseVolume,
  kDecayed,
  kDilated,
  kQuantities
};
constexpr Index kPlanesKept = 4;

namespace {
constexpr bool has_axis(int dim, int axis) { return axis == kColumnAxis || axis < dim - 1; }
constexpr Index most_columns(int dim) { return dim == 3 ? 128 : 512; }  // Of a tile.
constexpr Index pitch(int dim) { return most_columns(dim) + 2 * kReach; }
constexpr Index plane_size(int dim, Index rows) {
  return (dim == 3 ? rows + 2 * kReach : 1) * kQuantities * pitch(dim);
}
constexpr Index scratch_size(int dim, Index rows) {
  return kPlanesKept * plane_size(dim, rows) + 2 * kWidestVector;
}

inline double* at(const Field& field, Index i, Index j, Index k) {
  return field.origin + i * field.stride[0] + j * field.stride[1] + k * field.stride[2];
}
inline bool diffuses(const Medium& medium) {
  return medium.conductances.axis[kColumnAxis].origin != nullptr;
}
}  // namespace

struct Kernel {
  const char* name;
  // The tile starts at a multiple of kWidestVector columns, and may write up to the next one.
  void (*step_tile)(const Step&, const Box& tile, double* scratch);
};

extern const Kernel portable_kernel, baseline_kernel, avx2_kernel, avx512_kernel;

}  // namespace upwind::mpdata
