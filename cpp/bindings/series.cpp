// Arrays as the coefficients of a series in time.
#include "series/series.hpp"
#include "bindings/bindings.hpp"

namespace upwind {
namespace series {
namespace {

void bind_recombine(const Contiguous<double>& matrix, const std::vector<Contiguous<double>>& inputs,
                    std::vector<py::array_t<double, 0>> outputs) {
  const auto rows = static_cast<Index>(outputs.size());
  const auto count = static_cast<Index>(inputs.size());
  require(count > 0 && rows <= kMostCoefficients && matrix.size() == rows * count, "wrong shape");
  const Index size = inputs[0].size();
  std::vector<const double*> from;
  std::vector<double*> to;
  for (const auto& input : inputs) {
    require(input.size() == size, "wrong shape");
    from.push_back(input.data());
  }
  for (auto& output : outputs) {
    require(output.size() == size && (output.flags() & py::array::c_style) != 0, "wrong shape");
    to.push_back(output.mutable_data());
  }
  const py::gil_scoped_release unlocked;
  recombine(matrix.data(), {from.data(), count}, to, size);
}

// How many of the first samples stay within the limits of their series. Values that are not finite
// count as 0. Weights are [sample][degree], the series [degree][turn][row][point], values
// [sample][row][point], and there is a limit for each row.
Index count_followed(const Contiguous<double>& weights, const Contiguous<double>& series,
                     const Contiguous<Index>& turns, const Contiguous<double>& values,
                     const Contiguous<double>& limits) {
  require(series.ndim() == 4, "wrong number of axes");
  const Index count = turns.size();
  const Index degrees = series.shape(0);
  const Index rows = series.shape(2);
  const Index points = series.shape(3);
  require(weights.size() == count * degrees && values.size() == count * rows * points &&
              limits.size() == rows,
          "wrong shape");
  const Kernel& kernel = widest();
  std::vector<const double*> arrays(degrees);
  for (Index n = 0; n < count; ++n) {
    const Index turn = turns.data()[n];
    require(turn >= 0 && turn < series.shape(1), "no such turn");
    for (Index row = 0; row < rows; ++row) {
      for (Index k = 0; k < degrees; ++k)
        arrays[k] = series.data() + ((k * series.shape(1) + turn) * rows + row) * points;
      if (!kernel.follows(weights.data() + n * degrees, {arrays.data(), degrees},
                          values.data() + (n * rows + row) * points, points, limits.data()[row]))
        return n;
    }
  }
  return count;
}

}  // namespace
}  // namespace series

void register_series(py::module_& module) {
  module.def("recombine", series::bind_recombine);
  module.def("count_followed", series::count_followed);
}

}  // namespace upwind
