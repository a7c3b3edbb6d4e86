// Diffusion, decay and the form of the equation, as the kernels read them.
#pragma once

#include "graph/layout.hpp"

namespace upwind::graph {

// In the user's order. What is null is absent.
struct GivenPhysics {
  bool advective;
  const double* conductances;  // [face]
  const double* decay;         // [cell]
  const double* rates;         // [cell]: what both add to its Courant number per unit of time.
};

struct Coefficients {
  Coefficients() = default;
  Coefficients(const Layout& layout, const GivenPhysics& given);

  Form form = Form::kPlain;
  Buffer conduction;                      // [slot][cell of the chunk]: conductance over volume.
  Buffer decay, rates;                    // [place]
  std::vector<double> open_conductances;  // [open face], or empty.
};

}  // namespace upwind::graph
