#include "graph/coefficients.hpp"

namespace upwind::graph {

Coefficients::Coefficients(const Layout& layout, const GivenPhysics& given)
    : form(given.advective ? Form::kAdvective : Form::kConservative) {
  if (given.decay != nullptr) layout.write(given.decay, decay);
  if (given.rates != nullptr) layout.write(given.rates, rates);
  if (given.conductances == nullptr) return;

  const auto conductance = [&](Int side) { return given.conductances[side / 2]; };
  conduction = Buffer(layout.slot_count() * kChunk);
  layout.write_rates(given.conductances, conductance, conduction);
  for (const OpenFace& face : layout.open_faces())
    open_conductances.push_back(conductance(face.side));
}

}  // namespace upwind::graph
