#include "bindings/bindings.hpp"
#include "tracing/charts.hpp"
#include "tracing/features.hpp"

namespace upwind {
namespace {

py::tuple charts_at(const Contiguous<Index>& axis, const Contiguous<Index>& link,
                    const Contiguous<double>& coefficients, const Contiguous<double>& points) {
  require(points.ndim() == 2 && points.shape(0) >= 1 && points.shape(0) <= 3, "wrong shape");
  require(axis.size() > 0 && axis.size() == link.size(), "wrong shape");
  const Charts charts{static_cast<int>(points.shape(0)), axis.data(), link.data(),
                      coefficients.data()};
  const Index chart_count = coefficients.size() / chart_size(charts.dim);
  for (Index node = 0; node < axis.size(); ++node) {
    const Index to = charts.link[node];
    const bool halves_exist = charts.axis[node] < charts.dim && node < to && to + 1 < axis.size();
    require(charts.axis[node] < 0 ? to < chart_count : halves_exist, "not a tree of charts");
  }

  const Index count = points.shape(1);
  py::array_t<Index> leaves(count);
  py::array_t<double> values({Index{charts.dim + 1}, count});
  Index* leaf_data = leaves.mutable_data();
  double* value_data = values.mutable_data();
  {
    const py::gil_scoped_release unlocked;
    read_charts(charts, points.data(), count, leaf_data, value_data);
  }
  return py::make_tuple(leaves, values);
}

py::array_t<float> feature_strides(const Contiguous<double>& values, double noise) {
  require(values.ndim() == 2, "wrong shape");
  const Index lines = values.shape(0);
  const Index samples = values.shape(1);
  py::array_t<float> strides({lines, samples});
  float* data = strides.mutable_data();
  {
    const py::gil_scoped_release unlocked;
    find_features(values.data(), lines, samples, noise, data);
  }
  return strides;
}

}  // namespace

void register_tracing(py::module_& module) {
  module.def("chart_terms", chart_terms);
  module.def("read_charts", charts_at);
  module.def("find_features", feature_strides);
}

}  // namespace upwind
