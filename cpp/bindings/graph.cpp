#include "bindings/bindings.hpp"
#include "graph/stepper.hpp"

namespace upwind {
namespace graph {
namespace {

using Numbers = Contiguous<double>;
using Cells = Contiguous<std::int64_t>;

std::unique_ptr<Stepper> make(const Numbers& volumes, const Cells& below, const Cells& above,
                              const Contiguous<bool>& extrapolates, const Seeds& seeds,
                              const std::string& isa, Index tracers, int threads, Index depth,
                              Index strip) {
  require(volumes.size() > 0 && tracers > 0, "nothing to step");
  require(above.size() == below.size() && extrapolates.size() == below.size(), "wrong shape");
  for (const auto& cells : seeds)
    for (const Int cell : cells) require(cell >= 0 && cell < volumes.size(), "no such cell");
  const Mesh mesh{volumes.size(), volumes.data(), {below.size(), below.data(), above.data()}};
  const Settings settings{isa, tracers, threads, {depth, strip}};
  const py::gil_scoped_release unlocked;
  return std::make_unique<Stepper>(mesh, extrapolates.data(), seeds, settings, check_signals);
}

template <void (Stepper::*kSet)(Index, const double*)>
void set_cells(Stepper& self, Index tracer, const Numbers& values) {
  require(values.size() == self.layout().ordering().cells, "wrong shape");
  const py::gil_scoped_release unlocked;
  (self.*kSet)(tracer, values.data());
}

void set_physics(Stepper& self, bool advective, const std::optional<Numbers>& conductances,
                 const std::optional<Numbers>& decay, const std::optional<Numbers>& rates) {
  const Index cells = self.layout().ordering().cells;
  const GivenPhysics physics{advective, data_if_given(conductances, self.layout().face_count()),
                             data_if_given(decay, cells), data_if_given(rates, cells)};
  const py::gil_scoped_release unlocked;
  self.set_physics(physics);
}

void require_terms(const Stepper& self, const Terms& terms, const Numbers& factors, Index steps) {
  require(!terms.empty() && factors.size() == steps * static_cast<Index>(terms.size()),
          "wrong number of factors");
  for (const Term* term : terms)
    require(term != nullptr && term->is_for(self.layout()), "the term is not packed");
}

Steps checked_steps(const Stepper& self, const Terms& terms, const Numbers& factors,
                    const Numbers& source, const Numbers& inflow, double dt) {
  const Index count = source.size() / self.tracer_count();
  require_terms(self, terms, factors, count);
  require(inflow.size() == source.size(), "wrong number of factors");
  return {count, factors.data(), source.data(), inflow.data(), dt};
}

double* room_for_densities(const Stepper& self, py::array_t<double, py::array::c_style>& array) {
  require(array.size() == self.tracer_count() * self.layout().ordering().cells, "wrong shape");
  return array.mutable_data();
}

void register_classes(py::module_& module) {
  using Densities = py::array_t<double, py::array::c_style>;
  py::class_<Term>(module, "GraphTerm").def(py::init());
  py::class_<Stepper>(module, "GraphStepper")
      .def(py::init(&make))
      .def_property_readonly("steps_taken", &Stepper::steps_taken)
      .def_property_readonly("depth", &Stepper::depth)
      .def("crossed", &Stepper::crossed)
      .def("read_reacted",
           [](const Stepper& self, Densities densities) {
             require(densities.size() == 2 * self.tracer_count() * self.layout().ordering().cells,
                     "wrong shape");
             double* const room = densities.mutable_data();
             const py::gil_scoped_release unlocked;
             self.read_reacted(room);
           })
      .def("set_physics", &set_physics)
      .def("set_density", &set_cells<&Stepper::set_density>)
      .def("set_source", &set_cells<&Stepper::set_source>)
      .def("set_inflow",
           [](Stepper& self, Index tracer, const Numbers& values) {
             require(values.size() == static_cast<Index>(self.layout().open_faces().size()),
                     "wrong shape");
             self.set_inflow(tracer, values.data());
           })
      .def("pack",
           [](const Stepper& self, Term& term, const Numbers& flows) {
             require(flows.size() == self.layout().face_count(), "wrong shape");
             const py::gil_scoped_release unlocked;
             term.pack(self.layout(), flows.data());
           })
      .def("courant",
           [](const Stepper& self, const Terms& terms, const Numbers& factors, double dt) {
             require_terms(self, terms, factors, 1);
             const py::gil_scoped_release unlocked;
             return self.courant(terms, factors.data(), dt);
           })
      .def("advance",
           [](Stepper& self, const Terms& terms, const Numbers& factors, const Numbers& source,
              const Numbers& inflow, double dt) {
             const Steps steps = checked_steps(self, terms, factors, source, inflow, dt);
             const py::gil_scoped_release unlocked;
             self.advance(terms, steps);
           })
      .def("read",
           [](const Stepper& self, Densities densities) {
             double* const room = room_for_densities(self, densities);
             const py::gil_scoped_release unlocked;
             return self.read(room);
           })
      .def("preview",
           [](Stepper& self, const Terms& terms, const Numbers& factors, const Numbers& source,
              const Numbers& inflow, double dt, Densities densities) {
             const Steps step = checked_steps(self, terms, factors, source, inflow, dt);
             require(step.count == 1, "only one step can be taken on the side");
             double* const room = room_for_densities(self, densities);
             const py::gil_scoped_release unlocked;
             return self.preview(terms, step, room);
           });
}

}  // namespace
}  // namespace graph

void register_graph(py::module_& module) { graph::register_classes(module); }

}  // namespace upwind
