#include "stepper/stepper.hpp"

#include "bindings/bindings.hpp"
#include "stepper/dispatch.hpp"

namespace upwind {
namespace {

using Axes = std::vector<Index>;
using Mask = std::optional<Strided<bool>>;
using Weights = std::optional<Strided<double>>;
using Output = py::array_t<double, 0>;
using Unlocked = py::gil_scoped_release;

const Kernel& kernel_named(const std::string& name) {
  for (const Kernel* kernel : available_kernels())
    if (name == kernel->name) return *kernel;
  throw std::invalid_argument("no such instruction set");
}

Plan plan_for(const Axes& shape, const std::string& isa, int threads, bool constant_rows, int terms,
              Index depth, const Axes& tile, const std::vector<bool>& cut, int extras, bool plain) {
  return make_plan({static_cast<int>(shape.size()), last_axes<Index>(shape, 1),
                    kernel_named(isa).lanes, threads, detect_caches(), constant_rows, terms, depth,
                    last_axes<Index>(tile, 1), last_axes<bool>(cut, false), extras, plain});
}

std::unique_ptr<Stepper> make_stepper(const Plan& plan, const std::string& isa,
                                      const std::vector<std::array<Boundary, 2>>& boundaries,
                                      int threads) {
  const Kernel& kernel = kernel_named(isa);
  require(volume(plan.lanes) == kernel.lanes, "the plan is for another instruction set");
  return std::make_unique<Stepper>(
      kernel, plan, last_axes(boundaries, {Boundary::kPeriodic, Boundary::kPeriodic}), threads);
}

int core_axis(const Stepper& stepper, int axis) {
  require(axis >= 0 && axis < stepper.plan().dim, "no such axis");
  return axis + 3 - stepper.plan().dim;
}

void require_broadcast(const Index3& shape, const Index3& full) {
  for (int a = 0; a < 3; ++a) require(shape[a] == 1 || shape[a] == full[a], "wrong shape");
}

PlainField plain_field(const Stepper& stepper, const Strided<double>& values, const Mask& keep,
                       double scale = 1, int face_axis = -1, const Weights& weights = {}) {
  const PlainField field{view_of<const double>(values), view_if_given(keep), scale, face_axis,
                         view_if_given(weights)};
  Index3 full = stepper.plan().shape;
  if (face_axis >= 0 && !stepper.periodic(face_axis)) ++full[face_axis];
  require_broadcast(field.values.shape, full);
  require_broadcast(field.keep.shape, full);
  require_broadcast(field.weights.shape, full);
  return field;
}

Steps steps_of(const Terms& terms, const Contiguous<double>& factors,
               const Contiguous<double>& source, const Contiguous<double>& inflow, double dt,
               Index tracers = 1) {
  require(tracers > 0, "no steppers");
  const Index count = source.size() / tracers;
  require(!terms.empty() && factors.size() == count * static_cast<Index>(terms.size()) &&
              inflow.size() == count * tracers,
          "wrong number of factors");
  return {count, factors.data(), source.data(), inflow.data(), dt};
}

void advance_tracers(const Steppers& steppers, const Terms& terms,
                     const Contiguous<double>& factors, const Contiguous<double>& source,
                     const Contiguous<double>& inflow, double dt) {
  const Steps steps =
      steps_of(terms, factors, source, inflow, dt, static_cast<Index>(steppers.size()));
  const Unlocked unlocked;
  Stepper::advance(steppers, terms, steps);
}

}  // namespace

void register_stepper(py::module_& module) {
  py::enum_<Boundary>(module, "Boundary")
      .value("periodic", Boundary::kPeriodic)
      .value("wall", Boundary::kWall)
      .value("open", Boundary::kOpen)
      .value("extrapolate", Boundary::kExtrapolate);

  py::class_<Plan>(module, "Plan")
      .def(py::init(&plan_for), py::arg(), py::arg(), py::arg(), py::arg(), py::arg(), py::arg(),
           py::arg(), py::arg(), py::arg("extras") = 0, py::arg("plain") = true)
      .def_readonly("depth", &Plan::depth)
      .def_readonly("patches", &Plan::patches)
      .def_readonly("crew", &Plan::crew)
      .def_readonly("stages", &Plan::stages)
      .def_readonly("lanes", &Plan::lanes)
      .def_readonly("size", &Plan::size)
      .def_readonly("tile", &Plan::tile)
      .def_readonly("ring", &Plan::ring)
      .def_property_readonly(
          "tile_count",
          [](const Plan& self) { return self.tiles(0) * self.tiles(1) * self.tiles(2); })
      .def_property_readonly("work", &Plan::work)
      .def_property_readonly("storage", &Plan::storage);

  py::class_<Term>(module, "Term").def(py::init());
  module.def("advance", advance_tracers);

  py::class_<Stepper>(module, "Stepper")
      .def(py::init(&make_stepper))
      .def_property_readonly("steps_taken", &Stepper::steps_taken)
      .def("set_density",
           [](Stepper& self, const Strided<double>& values, const Mask& keep) {
             const PlainField field = plain_field(self, values, keep);
             const Unlocked unlocked;
             self.set_density(field);
           })
      .def("set_source",
           [](Stepper& self, const Strided<double>& values, const Mask& keep) {
             const PlainField field = plain_field(self, values, keep);
             const Unlocked unlocked;
             self.set_source(field);
           })
      .def("set_inverse_volumes",
           [](Stepper& self, const Strided<double>& values) {
             const PlainField field = plain_field(self, values, {});
             const Unlocked unlocked;
             self.set_inverse_volumes(field);
           })
      .def("set_rates",
           [](Stepper& self, Term& term, int axis, const Strided<double>& values, const Mask& keep,
              double scale, const Weights& areas) {
             const PlainField field =
                 plain_field(self, values, keep, scale, core_axis(self, axis), areas);
             const Unlocked unlocked;
             self.set_rates(term, field);
           })
      .def("set_conductances",
           [](Stepper& self, int axis, const Strided<double>& values) {
             self.set_conductances(plain_field(self, values, {}, 1, core_axis(self, axis)));
           })
      .def("set_decay",
           [](Stepper& self, const Strided<double>& values) {
             self.set_decay(plain_field(self, values, {}));
           })
      .def("set_advective", &Stepper::set_advective)
      .def("set_inflow",
           [](Stepper& self, int axis, bool high, const Strided<double>& values) {
             self.open_sides().set_inflow(core_axis(self, axis), high,
                                          plain_field(self, values, {}).values);
           })
      .def("set_spare_layers",
           [](Stepper& self, int axis, Index low, Index high) {
             self.set_spare_layers(core_axis(self, axis), low, high);
           })
      .def("read_ledger",
           [](Stepper& self, int axis, bool high, Output gained, Output lost, Output dilated) {
             const std::array lines{view_of<double>(gained), view_of<double>(lost),
                                    view_of<double>(dilated)};
             for (const auto& line : lines) require_broadcast(line.shape, self.plan().shape);
             self.open_sides().read_ledger(core_axis(self, axis), high, lines);
           })
      .def("read",
           [](const Stepper& self, int what, const Axes& first, Output part) {
             require(what >= Stepper::kDensity && what <= Stepper::kDilated, "no such holding");
             const auto view = view_of<double>(part);
             const Unlocked unlocked;
             return self.read(last_axes<Index>(first, 0), view,
                              static_cast<Stepper::Holding>(what));
           })
      .def("write",
           [](Stepper& self, const Axes& first, const Strided<double>& part) {
             const auto view = view_of<const double>(part);
             const Unlocked unlocked;
             self.write(last_axes<Index>(first, 0), view);
           })
      .def("courant",
           [](const Stepper& self, const Terms& terms, const std::vector<double>& factors,
              double dt) {
             require(factors.size() == terms.size(), "wrong number of factors");
             const Unlocked unlocked;
             return self.courant(terms, factors.data(), dt);
           })
      .def("preview", [](Stepper& self, const Terms& terms, const Contiguous<double>& factors,
                         const Contiguous<double>& source, const Contiguous<double>& inflow,
                         double dt, const Axes& first, Output density) {
        const Steps steps = steps_of(terms, factors, source, inflow, dt);
        const auto view = view_of<double>(density);
        const Unlocked unlocked;
        return self.preview(terms, steps, last_axes<Index>(first, 0), view);
      });
}

}  // namespace upwind
