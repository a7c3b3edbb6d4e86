// The order in which the tiles of a patch take the steps of one visit.
//
// Tiles go in stacks along axis 0. Finishing a layer of stacks before the next lets a stack find
// the rows that it shares with the one beside it still in the last cache.
//
// A stack is done in stages: parts of its tiles in 3D, and otherwise parts of its steps. A stage
// needs only the same stage of the stack before, so a second thread can follow closely behind.
#pragma once

#include "runtime/pipeline.hpp"
#include "stepper/kernel.hpp"
#include "stepper/planning/plan.hpp"

namespace upwind {

class Visit {
 public:
  Visit(const Plan& plan, const Patch& patch, const Steps& steps);

  // For any number of threads at once, each with its own room for Patch::mixture.
  void work(const Kernel& kernel, double* mixture);

 private:
  const Plan& plan_;
  Patch patch_;
  Steps steps_;
  Index3 tiles_;
  Index layers_;
  Pipeline pipeline_;
};

}  // namespace upwind
