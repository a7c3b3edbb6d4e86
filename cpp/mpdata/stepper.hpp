// Takes steps of MPDATA on padded arrays that belong to the caller.
#pragma once

#include <string>
#include <vector>

#include "mpdata/layout.hpp"
#include "runtime/buffer.hpp"
#include "runtime/team_size.hpp"

namespace upwind::mpdata {

struct Tracer {
  Field rho[2];  // After an even and after an odd number of steps.
  Field source, decayed, dilated;
  std::vector<Side> sides;
};

struct Steps {
  Index count;
  const double* factors;  // [step][term], dt included.
  const double* source;   // [tracer][step], dt included.
  const double* inflow;   // [tracer][step]
  double dt;
};

class Stepper {
 public:
  Stepper(const Layout& layout, const std::string& isa, int threads, const Index3& largest_tile);

  const Layout& layout() const { return layout_; }
  Index steps_taken() const { return steps_taken_; }

  // Steps that are taken `aside` are neither counted nor booked, so there can be only one.
  void advance(const Medium& medium, const std::vector<Tracer>& tracers,
               const std::vector<Faces>& terms, const Steps& steps, bool aside);

  // The largest of any cell: what leaves it, or in the advective form enters, plus dt * rates.
  double courant(const Medium& medium, const std::vector<Faces>& terms, const double* factors,
                 const Field& rates, double dt) const;

 private:
  void take(const Step& step, int threads);

  Layout layout_;
  const Kernel& kernel_;
  int workers_;
  TeamSize team_size_;
  std::vector<Box> tiles_;
  std::vector<Buffer> scratch_;  // [worker]
  Index steps_taken_ = 0;
};

}  // namespace upwind::mpdata
