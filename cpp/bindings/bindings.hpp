#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>
#include <stdexcept>
#include <type_traits>
#include <vector>

#include "runtime/array_view.hpp"

namespace upwind {

namespace py = pybind11;

template <class T>
using Strided = py::array_t<T, py::array::forcecast>;
template <class T>
using Contiguous = py::array_t<T, py::array::c_style | py::array::forcecast>;

// The Python layer validates input and words the errors. These checks only guard memory.
inline void require(bool condition, const char* what) {
  if (!condition) throw std::invalid_argument(what);
}

// For long work without the GIL to call now and then, so that Ctrl-C is answered.
inline void check_signals() {
  const py::gil_scoped_acquire locked;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

template <class T, class Array>
ArrayView<T> view_of(Array& array) {
  require(array.ndim() <= 3, "too many axes");
  ArrayView<T> view;
  if constexpr (std::is_const_v<T>) {
    view.data = array.data();
  } else {
    view.data = array.mutable_data();
  }
  for (Index a = 0, shift = 3 - array.ndim(); a < array.ndim(); ++a) {
    view.shape[a + shift] = array.shape(a);
    view.stride[a + shift] = array.shape(a) > 1 ? array.strides(a) / Index{sizeof(T)} : 0;
  }
  return view;
}

template <class T>
ArrayView<const T> view_if_given(const std::optional<Strided<T>>& array) {
  return array ? view_of<const T>(*array) : ArrayView<const T>{};
}

inline const double* data_if_given(const std::optional<Contiguous<double>>& array, Index size) {
  require(!array || array->size() == size, "wrong shape");
  return array ? array->data() : nullptr;
}

// One entry per axis of the grid, as the last entries of three.
template <class T>
std::array<T, 3> last_axes(const std::vector<T>& values, T filler) {
  require(values.size() <= 3, "too many axes");
  std::array<T, 3> result{filler, filler, filler};
  std::copy(values.begin(), values.end(), result.end() - values.size());
  return result;
}

void register_runtime(py::module_& module);
void register_mesh(py::module_& module);
void register_stepper(py::module_& module);
void register_graph(py::module_& module);
void register_mpdata(py::module_& module);
void register_averaging(py::module_& module);
void register_series(py::module_& module);
void register_transport(py::module_& module);
void register_markov(py::module_& module);
void register_tracing(py::module_& module);
void register_implicit(py::module_& module);

}  // namespace upwind
