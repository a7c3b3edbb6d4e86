#include "bindings/bindings.hpp"
#include "mpdata/stepper.hpp"

namespace upwind {
namespace mpdata {
namespace {

// Arrays come in tuples, which keep them alive while the GIL is released. Each has three axes, and
// is padded or has one entry along each. Only a side has one column.
Field field_of(const Layout& layout, py::handle given, int side_axis = -1) {
  if (given.is_none()) return {};
  using Padded = py::array_t<double, py::array::c_style>;
  require(Padded::check_(given), "not a contiguous array of float64");
  auto array = py::reinterpret_borrow<Padded>(given);
  require(array.ndim() == 3, "wrong shape");
  const ArrayView<double> view = view_of<double>(array);
  Field field{view.data, {view.stride[0], view.stride[1], view.stride[2]}};
  for (int axis = 0; axis < 3; ++axis) {
    const bool may_be_flat = axis != kColumnAxis || axis == side_axis;
    require(view.shape[axis] == layout.padded(axis) || (may_be_flat && view.shape[axis] == 1),
            "wrong shape");
    field.origin += layout.first(axis) * field.stride[axis];
  }
  return field;
}

Field required_field(const Layout& layout, py::handle given, int side_axis = -1) {
  require(!given.is_none(), "an array is missing");
  return field_of(layout, given, side_axis);
}

Faces faces_of(const Layout& layout, const py::tuple& arrays) {
  Faces faces{};
  for (int axis = 0, n = 0; axis < 3; ++axis)
    if (has_axis(layout.dim, axis)) faces.axis[axis] = required_field(layout, arrays[n++]);
  return faces;
}

Medium medium_of(const Layout& layout, const py::tuple& given) {
  return {field_of(layout, given[0]), given[1].is_none() ? Faces{} : faces_of(layout, given[1]),
          field_of(layout, given[2]), given[3].cast<bool>()};
}

Side side_of(const Layout& layout, const py::tuple& given) {
  const int axis = given[0].cast<int>();
  const bool high = given[1].cast<bool>();
  require(axis >= 0 && axis < 3 && has_axis(layout.dim, axis), "no such axis");
  const auto layer = [&](int n) { return required_field(layout, given[n], axis); };
  return {axis,     high,    given[2].cast<bool>(), high ? layout.shape[axis] - 1 : 0, layer(3),
          layer(4), layer(5)};
}

Tracer tracer_of(const Layout& layout, const Medium& medium, const py::tuple& given) {
  Tracer tracer{{required_field(layout, given[0]), required_field(layout, given[1])},
                field_of(layout, given[2]),
                field_of(layout, given[3]),
                field_of(layout, given[4]),
                {}};
  for (const Field& rho : tracer.rho)
    for (int axis = 0; axis < 3; ++axis)
      require(!has_axis(layout.dim, axis) || rho.stride[axis] > 0, "wrong shape");
  for (const py::handle side : py::tuple(given[5]))
    tracer.sides.push_back(side_of(layout, side.cast<py::tuple>()));
  require(tracer.sides.empty() || medium.inverse_volumes.origin != nullptr, "sides need volumes");
  return tracer;
}

std::vector<Faces> terms_of(const Layout& layout, const py::tuple& given) {
  std::vector<Faces> terms;
  for (const py::handle term : given) terms.push_back(faces_of(layout, term.cast<py::tuple>()));
  require(!terms.empty(), "no terms");
  return terms;
}

std::unique_ptr<Stepper> make(int dim, const Index3& shape, const std::array<bool, 3>& periodic,
                              const std::string& isa, int threads, const Index3& largest_tile) {
  require(dim >= 1 && dim <= 3 && threads > 0, "nothing to step");
  for (int axis = 0; axis < 3; ++axis)
    require(has_axis(dim, axis) ? shape[axis] > 0 : shape[axis] == 1 && !periodic[axis],
            "wrong shape");
  return std::make_unique<Stepper>(Layout{dim, shape, periodic}, isa, threads, largest_tile);
}

void advance(Stepper& self, const py::tuple& given_medium, const py::tuple& given_tracers,
             const py::tuple& given_terms, const Contiguous<double>& factors,
             const Contiguous<double>& source, const Contiguous<double>& inflow, double dt,
             bool aside) {
  const Medium medium = medium_of(self.layout(), given_medium);
  const std::vector<Faces> terms = terms_of(self.layout(), given_terms);
  std::vector<Tracer> tracers;
  for (const py::handle tracer : given_tracers)
    tracers.push_back(tracer_of(self.layout(), medium, tracer.cast<py::tuple>()));
  const Index count = factors.size() / static_cast<Index>(terms.size());
  require(
      source.size() == count * static_cast<Index>(tracers.size()) && inflow.size() == source.size(),
      "wrong number of factors");
  const py::gil_scoped_release unlocked;
  self.advance(medium, tracers, terms, {count, factors.data(), source.data(), inflow.data(), dt},
               aside);
}

double courant(const Stepper& self, const py::tuple& given_medium, const py::tuple& given_terms,
               const Contiguous<double>& factors, const py::object& given_rates, double dt) {
  const Medium medium = medium_of(self.layout(), given_medium);
  const std::vector<Faces> terms = terms_of(self.layout(), given_terms);
  const Field rates = field_of(self.layout(), given_rates);
  require(factors.size() == static_cast<Index>(terms.size()), "wrong number of factors");
  const py::gil_scoped_release unlocked;
  return self.courant(medium, terms, factors.data(), rates, dt);
}

// For each axis, the index of the first cell and the length of an array.
py::list padding(const Stepper& self) {
  py::list axes;
  for (int axis = 0; axis < 3; ++axis)
    axes.append(py::make_tuple(self.layout().first(axis), self.layout().padded(axis)));
  return axes;
}

}  // namespace
}  // namespace mpdata

void register_mpdata(py::module_& module) {
  py::class_<mpdata::Stepper>(module, "MpdataStepper")
      .def(py::init(&mpdata::make))
      .def_property_readonly("steps_taken", &mpdata::Stepper::steps_taken)
      .def("padding", &mpdata::padding)
      .def("advance", &mpdata::advance)
      .def("courant", &mpdata::courant);
}

}  // namespace upwind
