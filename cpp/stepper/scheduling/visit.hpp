// The order in which the tiles of a patch take the steps of one visit.
//
// Tiles go in stacks along axis 0. Finishing a layer of stacks before the next lets a stack find
// the rows that it shares with the one beside it still in the last cache.
//
// A stack is done in stages: parts of its tiles in 3D, and otherwise parts of its steps. A stage
// needs only the same stage of the stack before, so a second thread can follow closely behind.
//
// The tracers of a group take turns at each pass over a tile, while its rates are in cache.
#pragma once

#include <vector>

#include "runtime/pipeline.hpp"
#include "stepper/kernel.hpp"
#include "stepper/planning/plan.hpp"

namespace upwind {

// What one tracer has of a patch, and the steps with its own source and inflow.
struct Tracer {
  Patch patch;
  Steps steps;
};

class Visit {
 public:
  Visit(const Plan& plan, std::vector<Tracer> group);

  // For any number of threads at once.
  void work(const Kernel& kernel);

 private:
  const Plan& plan_;
  std::vector<Tracer> group_;
  Index steps_;
  Index3 tiles_;
  Index layers_;
  Pipeline pipeline_;
};

}  // namespace upwind
