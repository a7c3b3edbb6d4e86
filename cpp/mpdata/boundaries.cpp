#include "mpdata/boundaries.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/threads.hpp"

namespace upwind::mpdata {
namespace {

// A cell at a side.
struct Edge {
  const Side& side;
  Index i, j, k;

  double& cell(const Field& field, Index outwards = 0) const {
    return at(field, i, j, k)[(side.high ? outwards : -outwards) * field.stride[side.axis]];
  }
  double face(const Faces& faces) const { return cell(faces.axis[side.axis], side.high ? 1 : 0); }
};

template <class Body>
void each_edge(const Layout& layout, const Step& step, const Body& body) {
  for (const Side* side = step.sides; side != step.sides + step.side_count; ++side) {
    Range along[3] = {{0, layout.shape[0]}, {0, layout.shape[1]}, {0, layout.shape[2]}};
    along[side->axis] = {side->edge, side->edge + 1};
    for (Index i = along[0].first; i < along[0].end; ++i)
      for (Index j = along[1].first; j < along[1].end; ++j)
        for (Index k = along[2].first; k < along[2].end; ++k) body(Edge{*side, i, j, k});
  }
}

// Copies `count` adjacent values into each layer of the padding, from the layer that it stands for.
void wrap_axis(double* first, Index length, Index stride, Index count) {
  for (Index layer = 0; layer < kReach; ++layer) {
    double* const below = first - (layer + 1) * stride;
    double* const above = first + (length + layer) * stride;
    for (Index n = 0; n < count; ++n) below[n] = below[n + length * stride];
    for (Index n = 0; n < count; ++n) above[n] = above[n - length * stride];
  }
}

// What an edge cell gives on top of the upwind flux, as a density. It extrapolates the slope that
// the cell has afterwards, and so moves it towards its neighbour. The flux keeps its sign.
double outflow_correction(double courant, double old, double edge, double inner) {
  const double weight = std::max(courant * (1 - courant) / 2, 0.0);
  const double most = courant * std::abs(old) / 2;
  return std::max(-most, std::min(weight / (1 + weight) * (edge - inner), most));
}

}  // namespace

void hold_sides(const Layout& layout, const Step& step) {
  each_edge(layout, step, [&](const Edge& edge) {
    const double held = step.inflow_factor * edge.cell(edge.side.inflow);
    edge.cell(step.rho, 1) = held;
    const double gain =
        step.dt * edge.face(step.medium.conductances) * (held - edge.cell(step.rho));
    if (step.books) edge.cell(gain > 0 ? edge.side.gained : edge.side.lost) += std::abs(gain);
  });
}

void wrap_around(const Layout& layout, const Field& rho, int threads) {
  const Index3& shape = layout.shape;
  // One layer more than the cells, for the values that the sides hold.
  const Index planes = layout.dim > 1 ? 1 : 0, rows = layout.dim > 2 ? 1 : 0;
  if (layout.periodic[1] || layout.periodic[2]) {
    parallel_for(shape[0] + 2 * planes, layout.dim > 2 ? threads : 1, [&](Index n) {
      const Index i = n - planes;
      for (Index j = -rows; layout.periodic[2] && j < shape[1] + rows; ++j)
        wrap_axis(at(rho, i, j, 0), shape[2], 1, 1);
      if (layout.periodic[1])
        wrap_axis(at(rho, i, 0, -kRowMargin), shape[1], rho.stride[1], layout.padded(2));
    });
  }
  if (layout.periodic[0]) {
    wrap_axis(at(rho, 0, -layout.first(1), -kRowMargin), shape[0], rho.stride[0],
              layout.padded(1) * layout.padded(2));
  }
}

void correct_outflow(const Layout& layout, const Step& step) {
  each_edge(layout, step, [&](const Edge& edge) {
    double flow = 0;
    for (Index n = 0; n < step.term_count; ++n) flow += step.factors[n] * edge.face(step.terms[n]);
    const double inverse = edge.cell(step.medium.inverse_volumes);
    const double courant = (edge.side.high ? flow : -flow) * inverse;
    if (!(courant > 0) || edge.cell(step.medium.inverse_volumes, -1) == 0) return;
    double& rho = edge.cell(step.next);
    const double given =
        outflow_correction(courant, edge.cell(step.rho), rho, edge.cell(step.next, -1));
    rho -= given;
    if (step.books) edge.cell(edge.side.lost) += given / inverse;
  });
}

}  // namespace upwind::mpdata
