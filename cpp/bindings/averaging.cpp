#include <string>
#include <tuple>

#include "averaging/between.hpp"
#include "averaging/evaluate.hpp"
#include "averaging/weigh.hpp"
#include "bindings/bindings.hpp"

namespace upwind {
namespace {

// Rows: weights, even null rule, odd null rule.
Rule rule_of(const Contiguous<double>& table) {
  require(table.ndim() == 2 && table.shape(0) == 3 && table.shape(1) <= kMostNodes, "not a rule");
  return {static_cast<int>(table.shape(1)), table.data(0), table.data(1), table.data(2)};
}

void set_nodes(Samples& samples, int axis, const py::array& values, Index from, const Rule& rule) {
  require(values.shape(from) == 1 || values.shape(from) == rule.nodes, "wrong number of nodes");
  samples.nodes[axis] = values.shape(from);
  samples.node_stride[axis] = values.strides(from) / Index{sizeof(double)};
}

// `values` has a node axis and a cell axis for each axis of `means`, in turn.
py::array_t<Index> bind_weigh_cells(const Contiguous<double>& values,
                                    const Contiguous<double>& table, double tolerance,
                                    double typical, py::array_t<double, 0> means) {
  const Rule rule = rule_of(table);
  const auto out = view_of<double>(means);
  require(values.ndim() == 2 * means.ndim(), "wrong number of axes");
  Samples samples{{values.data()}};
  for (Index from = 0; from < means.ndim(); ++from) {
    const int axis = static_cast<int>(from + 3 - means.ndim());
    set_nodes(samples, axis, values, 2 * from, rule);
    samples.cells.shape[axis] = values.shape(2 * from + 1);
    samples.cells.stride[axis] = values.strides(2 * from + 1) / Index{sizeof(double)};
  }
  require(samples.cells.shape == out.shape && (out.shape[2] == 1 || out.stride[2] == 1),
          "wrong shape");
  std::vector<Index> doubtful;
  {
    const py::gil_scoped_release unlocked;
    doubtful = weigh_cells(samples, rule, tolerance, typical, out);
  }
  return py::array_t<Index>(static_cast<Index>(doubtful.size()), doubtful.data());
}

// `values` has up to three node axes, then one for the boxes.
py::tuple bind_weigh_boxes(const Contiguous<double>& values, const Contiguous<double>& table) {
  const Rule rule = rule_of(table);
  require(values.ndim() >= 1 && values.ndim() <= 4 && values.size() > 0, "wrong shape");
  const Index count = values.shape(values.ndim() - 1);
  Samples samples{{values.data(), {1, 1, count}, {0, 0, 1}}};
  for (int axis = 0; axis + 1 < values.ndim(); ++axis) set_nodes(samples, axis, values, axis, rule);
  py::array_t<double> means(count);
  py::array_t<double> errors({Index{3}, count});
  double* const mean_data = means.mutable_data();
  double* const error_data = errors.mutable_data();
  {
    const py::gil_scoped_release unlocked;
    weigh_boxes(samples, rule, mean_data, error_data);
  }
  return py::make_tuple(means, errors);
}

// The capsule is a scipy.LowLevelCallable's. The arrays have one shape.
py::array_t<double> bind_evaluate(const py::capsule& capsule,
                                  const std::vector<Strided<double>>& arrays) {
  require(!arrays.empty() && arrays.size() <= kMostArguments, "wrong number of arguments");
  const std::string signature = capsule.name();
  const auto names = [&](const char* part) { return signature.find(part) != std::string::npos; };
  const CompiledFunction function{capsule.get_pointer(), names("*"), names("long"), names("void"),
                                  PyCapsule_GetContext(capsule.ptr())};
  const Index ndim = arrays[0].ndim();
  require(ndim <= 4, "too many axes");
  py::array_t<double> values(std::vector<Index>(arrays[0].shape(), arrays[0].shape() + ndim));
  Index4 shape{1, 1, 1, 1};
  std::vector<Argument> arguments;
  for (const auto& array : arrays) {
    Argument& argument = arguments.emplace_back(Argument{array.data(), {}});
    for (Index a = 0; a < ndim; ++a) {
      require(array.shape(a) == values.shape(a), "wrong shape");
      shape[a + 4 - ndim] = array.shape(a);
      argument.stride[a + 4 - ndim] = array.strides(a) / Index{sizeof(double)};
    }
  }
  double* const out = values.mutable_data();
  {
    const py::gil_scoped_release unlocked;
    evaluate(function, arguments, shape, out);
  }
  return values;
}

template <class T>
std::tuple<double, double, bool> bind_interpolate(const Strided<T>& low, const Strided<T>& high,
                                                  const Strided<bool>& low_inside,
                                                  const Strided<bool>& high_inside,
                                                  const Strided<double>& share, double scale,
                                                  py::array_t<double, 0> faces) {
  const BothSides<T> sides{view_of<const T>(low), view_of<const T>(high),
                           view_of<const bool>(low_inside), view_of<const bool>(high_inside),
                           view_of<const double>(share)};
  const auto out = view_of<double>(faces);
  for (const Index3& shape : {sides.low.shape, sides.high.shape, sides.low_inside.shape,
                              sides.high_inside.shape, sides.high_share.shape})
    require(shape == out.shape, "wrong shape");
  const py::gil_scoped_release unlocked;
  const Interpolated found = interpolate(sides, scale, out);
  return {found.variation, found.largest, found.dry};
}

}  // namespace

void register_averaging(py::module_& module) {
  module.def("interpolate", bind_interpolate<double>);
  module.def("interpolate", bind_interpolate<float>);
  module.def("evaluate", bind_evaluate);
  module.def("weigh_cells", bind_weigh_cells);
  module.def("weigh_boxes", bind_weigh_boxes);
}

}  // namespace upwind
