#include "bindings/bindings.hpp"
#include "runtime/signals.hpp"
#include "runtime/survey.hpp"
#include "runtime/threads.hpp"
#include "stepper/dispatch.hpp"

namespace upwind {

void register_runtime(py::module_& module) {
  module.def("has_openmp", has_openmp);
  module.def("usable_threads", usable_threads);
  module.def("instruction_sets", [] {
    std::vector<std::string> names;
    for (const Kernel* kernel : available_kernels()) names.emplace_back(kernel->name);
    return names;
  });
  module.def("has_default_action", has_default_action);
  module.def("exit_on_second_signal", exit_on_second_signal);

  py::class_<Survey>(module, "Survey")
      .def_readonly("finite", &Survey::finite)
      .def_readonly("largest", &Survey::largest)
      .def_readonly("sum", &Survey::sum);
  module.def("copy_and_survey",
             [](const Contiguous<double>& values, py::array_t<double, py::array::c_style> copy) {
               require(values.size() == copy.size(), "wrong size");
               double* const room = copy.mutable_data();
               const py::gil_scoped_release unlocked;
               return copy_and_survey(values.data(), values.size(), room);
             });
  module.def("checksum", [](const Strided<double>& values) {
    const auto view = view_of<const double>(values);
    const py::gil_scoped_release unlocked;
    return checksum(view);
  });
  module.def("survey", [](const Strided<double>& values, const std::optional<Strided<bool>>& keep,
                          int threads) {
    const auto view = view_of<const double>(values);
    const auto kept = view_if_given(keep);
    require(!keep || kept.shape == view.shape, "the mask has another shape");
    const py::gil_scoped_release unlocked;
    return survey(view, kept, threads);
  });
}

}  // namespace upwind
