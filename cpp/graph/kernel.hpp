// The plain data that a kernel of the graph stepper is given.
#pragma once

#include <cstdint>

#include "runtime/array_view.hpp"

namespace upwind::graph {

using Int = std::int32_t;  // Cells, faces and slots are counted in it, to spare the caches.

// Cells are stored in chunks. A slot holds one face of each cell of a chunk, and a chunk has as
// many slots as its cell with the most faces. Spare entries have a rate of 0.
constexpr Index kChunk = 8;

// Where a mesh is regular, each slot of a chunk has consecutive neighbours, which one load fetches.
struct Slots {
  const Int* first;        // [chunk + 1]
  const Int* neighbours;   // [slot][cell of the chunk]
  const Int* starts;       // [slot]: the first neighbour in regular chunks, and -1 in others.
  const Int* alike_until;  // [chunk]: the next one that differs in regularity or number of slots.
};

namespace {
inline Index count_of(const Slots& s, Index chunk) { return s.first[chunk + 1] - s.first[chunk]; }
inline bool is_regular(const Slots& s, Index chunk) {
  return count_of(s, chunk) > 0 && s.starts[s.first[chunk]] >= 0;
}
}  // namespace

// The velocity of a step: dt * sum of weight * rate, where a rate is the flow into a cell through
// one of its faces, over the cell's volume.
struct Mixture {
  Index terms;
  const double* const* rates;  // [term][slot][cell of the chunk]
  const double* weights;       // [term]
  double dt;
};

// One term with one sign, reduced to the faces through which cells receive.
struct Donors {
  Slots slots;
  const double* rates;    // [slot][cell of the chunk]
  const double* outflow;  // [cell]: the sum of the rates at which it gives.
};

// The plain scheme is the conservative one without diffusion and decay.
enum class Form : std::uint8_t { kPlain, kConservative, kAdvective };

// Arrays that are null are left out.
struct Physics {
  Form form;
  double dt;
  const double* conduction;  // [slot][cell of the chunk]: conductance over the cell's volume.
  const double* decay;       // [cell]
  // [cell]: the density that has decayed so far, and that the advective form has added.
  double* decayed;
  double* dilated;
};

// One step of some chunks.
struct Sweep {
  Range chunks;
  const double* rho;
  double* next;
  Physics physics;
};

struct Kernel {
  const char* name;
  // Where both apply, which is without diffusion, they give the same bits.
  void (*step_by_faces)(const Slots&, const Mixture&, const Sweep&);
  void (*step_by_donors)(const Donors&, double dt, const Sweep&);
  void (*add_source)(const double* source, double factor, const Sweep&);
  // The largest sum of outflow Courant numbers of any cell, plus dt times `rates` if not null.
  double (*courant)(const Slots&, const Mixture&, const double* rates, double dt, Range chunks);
};

extern const Kernel portable_kernel, baseline_kernel, avx2_kernel, avx512_kernel;

}  // namespace upwind::graph
