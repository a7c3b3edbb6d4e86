#include "bindings/bindings.hpp"

PYBIND11_MODULE(_core, module) {
  upwind::register_runtime(module);
  upwind::register_mesh(module);
  upwind::register_stepper(module);
  upwind::register_graph(module);
  upwind::register_mpdata(module);
  upwind::register_averaging(module);
  upwind::register_series(module);
  upwind::register_transport(module);
  upwind::register_markov(module);
  upwind::register_implicit(module);
  upwind::register_tracing(module);
}
