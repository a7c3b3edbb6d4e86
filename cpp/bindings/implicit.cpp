#include <limits>

#include "bindings/bindings.hpp"
#include "implicit/multigrid.hpp"
#include "implicit/sums.hpp"
#include "implicit/system.hpp"
#include "runtime/threads.hpp"

namespace upwind::implicit {
namespace {

using Given = Contiguous<double>;
using Written = py::array_t<double, py::array::c_style>;

Network make_network(const Given& volumes, const Contiguous<Index>& below,
                     const Contiguous<Index>& above, const Contiguous<bool>& extrapolates) {
  const Index cells = volumes.size();
  const Index faces = below.size();
  require(cells > 0 && above.size() == faces && extrapolates.size() == faces, "wrong shape");
  require(std::max(cells, 2 * faces) < std::numeric_limits<Number>::max(), "too many faces");
  for (Index f = 0; f < faces; ++f)
    require(below.data()[f] < cells && above.data()[f] < cells, "no such cell");
  const py::gil_scoped_release unlocked;
  return {cells, volumes.data(), faces, below.data(), above.data(), extrapolates.data()};
}

std::unique_ptr<System> make_system(const Network& network, bool advective,
                                    const std::optional<Given>& conductances,
                                    const std::optional<Given>& decay) {
  const auto copy = [](const std::optional<Given>& array, Index size) {
    const double* const values = data_if_given(array, size);
    return std::vector<double>(values, values + (array ? size : 0));
  };
  return std::make_unique<System>(
      network,
      Physics{advective, copy(conductances, network.face_count), copy(decay, network.size())});
}

std::unique_ptr<Multigrid> make_multigrid(const System& system, const Given& flows) {
  require(flows.size() == system.face_count(), "wrong shape");
  const py::gil_scoped_release unlocked;
  return std::make_unique<Multigrid>(system.matrix(flows.data()));
}

// It is valid until the system is assembled again.
template <auto kMember>
py::array_t<Index> view(const py::object& self) {
  const auto& values = (self.cast<const System&>().*kMember)();
  return py::array_t<Index>(static_cast<Index>(values.size()), values.data(), self);
}

// [tracer]: whether it has converged.
std::vector<int> relax(const System& self, const Given& b, Written& x,
                       const std::vector<double>& typical, Index cell_visits, int threads) {
  const auto tracers = static_cast<Index>(typical.size());
  const Index n = self.size();
  require(b.size() == tracers * n && x.size() == b.size(), "wrong shape");
  std::vector<int> converged(tracers);
  double* const out = x.mutable_data();
  const py::gil_scoped_release unlocked;
  parallel_for(tracers, n < kCellsPerTask ? 1 : threads, [&](Index t) {
    converged[t] = static_cast<int>(
        self.relax(b.data() + t * n, out + t * n, typical[t], cell_visits / kChunk));
  });
  return converged;
}

}  // namespace
}  // namespace upwind::implicit

void upwind::register_implicit(py::module_& module) {
  using implicit::Given, implicit::Multigrid, implicit::Network, implicit::System,
      implicit::Written;
  py::class_<Network>(module, "FlowNetwork")
      .def(py::init(&implicit::make_network))
      .def("courant", [](const Network& self, const Given& flows,
                         const std::optional<Given>& others, int threads) {
        require(flows.size() == self.face_count, "wrong shape");
        const double* const added = data_if_given(others, self.size());
        const py::gil_scoped_release unlocked;
        return self.courant(flows.data(), added, threads);
      });

  py::class_<Multigrid>(module, "Multigrid")
      .def(py::init(&implicit::make_multigrid))
      .def_property_readonly("is_definite", &Multigrid::is_definite)
      .def("solve", [](Multigrid& self, const Given& masses, Written& x, double share, int most) {
        require(masses.size() == self.size() && x.size() == self.size(), "wrong shape");
        double* const out = x.mutable_data();
        const py::gil_scoped_release unlocked;
        return self.solve(masses.data(), out, share, most, check_signals);
      });

  py::class_<System>(module, "ImplicitSystem")
      .def(py::init(&implicit::make_system), py::keep_alive<1, 2>())
      .def("cells", implicit::view<&System::cells>)
      .def("cut", implicit::view<&System::cut>)
      .def("relax", implicit::relax)
      .def("assemble",
           [](System& self, const Given& flows, double storage, double dt, int threads) {
             require(flows.size() == self.face_count(), "wrong shape");
             const py::gil_scoped_release unlocked;
             self.assemble(flows.data(), storage, dt, threads);
             return self.courant();
           })
      .def("sweep",
           [](const System& self, const Given& b, Written& x) {
             require(b.size() == self.size() && x.size() == self.size(), "wrong shape");
             double* const out = x.mutable_data();
             const py::gil_scoped_release unlocked;
             self.sweep(b.data(), out);
           })
      .def("weigh",
           [](const System& self, const Given& x, int threads) {
             require(x.size() == self.size(), "wrong shape");
             const py::gil_scoped_release unlocked;
             const auto masses =
                 implicit::weigh(x.size(), self.volumes().data(), x.data(), threads);
             return std::pair{masses.net, masses.gross};
           })
      .def("divergence",
           [](const System& self, const Given& flows, int threads) {
             require(flows.size() == self.face_count(), "wrong shape");
             Written shares(self.size());
             double* const out = shares.mutable_data();
             {
               const py::gil_scoped_release unlocked;
               self.divergence(flows.data(), out, threads);
             }
             return shares;
           })
      .def("residual",
           [](const System& self, const Given& flows, const Given& b, const Given& x, int threads) {
             require(flows.size() == self.face_count() && b.size() == self.size() &&
                         x.size() == self.size(),
                     "wrong shape");
             Written r(self.size());
             double* const out = r.mutable_data();
             {
               const py::gil_scoped_release unlocked;
               self.residual(flows.data(), b.data(), x.data(), out, threads);
             }
             return r;
           });
}
