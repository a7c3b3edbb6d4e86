#include <cmath>

#include "bindings/bindings.hpp"
#include "markov/walkers.hpp"

namespace upwind {
namespace {

Walkers make_walkers(const std::vector<Index>& shape, const std::vector<bool>& periodic,
                     const std::vector<double>& spacing, const Contiguous<Index>& cells,
                     const Contiguous<double>& fractions, std::uint64_t seed) {
  Lattice lattice{static_cast<int>(shape.size()), {1, 1, 1}, {}, {}};
  require(cells.ndim() == 2 && cells.shape(1) == lattice.dim && fractions.size() == cells.size(),
          "wrong shape");
  for (int a = 0; a < lattice.dim; ++a) {
    lattice.shape.at(a) = shape[a];
    lattice.periodic[a] = periodic.at(a);
    lattice.spacing[a] = spacing.at(a);
    for (Index n = a; n < cells.size(); n += lattice.dim)
      require(cells.data()[n] >= 0 && cells.data()[n] < shape[a], "no such cell");
  }

  return {lattice, cells.shape(0), cells.data(), fractions.data(), seed};
}

py::tuple read(const Walkers& walkers) {
  const Lattice& lattice = walkers.lattice();
  const auto count = static_cast<Index>(walkers.walkers().size());
  py::array_t<Index> cells(count);
  py::array_t<double> displacement({count, Index{lattice.dim}});
  py::array_t<double> martingale({count, Index{lattice.dim}});
  py::array_t<double> most(count);
  for (Index i = 0; i < count; ++i) {
    const Walker& w = walkers.walkers()[i];
    Index flat = 0;
    for (int a = 0; a < lattice.dim; ++a) {
      flat = flat * lattice.shape[a] + w.cell[a];
      displacement.mutable_data()[i * lattice.dim + a] = w.displacement(a) * lattice.spacing[a];
      martingale.mutable_data()[i * lattice.dim + a] = w.martingale(a) * lattice.spacing[a];
    }
    cells.mutable_data()[i] = w.gone ? -1 : flat;
    most.mutable_data()[i] = std::sqrt(w.most_squared);
  }
  return py::make_tuple(cells, displacement, martingale, most);
}

}  // namespace

void register_markov(py::module_& module) {
  py::class_<Walkers>(module, "Walkers")
      .def(py::init(&make_walkers))
      .def_property_readonly("steps_taken", &Walkers::steps_taken)
      .def("read", read)
      .def("advance", [](Walkers& self, const Contiguous<double>& rates,
                         const Contiguous<double>& factors, int threads) {
        require(rates.size() == volume(self.lattice().shape) * self.lattice().dim * 2,
                "wrong shape");
        const py::gil_scoped_release unlocked;
        self.advance(rates.data(), factors.data(), factors.size(), threads);
      });
}

}  // namespace upwind
