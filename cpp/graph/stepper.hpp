// The explicit upwind scheme on a graph of cells and faces. This is what the bindings call.
#pragma once

#include <string>
#include <vector>

#include "graph/coefficients.hpp"
#include "graph/term.hpp"
#include "graph/wavefront.hpp"

namespace upwind::graph {

using Terms = std::vector<Term*>;

struct Steps {
  Index count;
  const double* factors;  // [step][term], dt included.
  const double* source;   // [tracer][step], dt included.
  const double* inflow;   // [tracer][step]
  double dt;
};

struct Settings {
  std::string instruction_set;
  Index tracers;
  int threads;
  Tiling forced;  // For tests. What is 0 is chosen to suit the cache.
};

// Arrays going in and out are in the user's order.
class Stepper {
 public:
  // `extrapolates` says for each face whether inflow carries the density of the cell behind it.
  Stepper(const Mesh& mesh, const bool* extrapolates, const Seeds& seeds, const Settings& settings,
          const Poll& poll);

  const Layout& layout() const { return layout_; }
  Index tracer_count() const { return static_cast<Index>(tracers_.size()); }
  Index steps_taken() const { return steps_taken_; }
  // The steps in a visit, for one steady term.
  Index depth() const { return tiling_for(diffuses() ? 1 : 0).depth; }

  void set_physics(const GivenPhysics& physics);
  void set_density(Index tracer, const double* values);
  void set_source(Index tracer, const double* values);
  // One value for each open face, in the order of all faces.
  void set_inflow(Index tracer, const double* values);

  double courant(const Terms& terms, const double* factors, double dt) const;
  void advance(const Terms& terms, const Steps& steps);
  // These fill [tracer][cell], and say whether all is finite. `preview` takes a step on the side.
  bool read(double* densities) const { return read_after(0, densities); }
  bool preview(const Terms& terms, const Steps& step, double* densities);
  // The masses that have come in and gone out.
  std::array<double, 2> crossed(Index tracer) const;
  // Fills [decay or dilation][tracer][cell] with the densities so far, where there are any.
  void read_reacted(double* densities) const;

 private:
  struct Tracer {
    Buffer rho[2];  // After even and odd numbers of steps.
    Buffer source, decayed, dilated;
    std::vector<double> inflow;                  // [open face]
    std::vector<std::array<double, 2>> ledgers;  // [open face][in or out]
  };
  class Velocities;

  bool diffuses() const { return coefficients_.conduction.data() != nullptr; }
  Tiling tiling_for(Index mixed_terms) const;
  Physics physics_of(const Tracer& tracer, double dt, bool book) const;
  void take(const Terms& terms, const Steps& steps, bool on_the_side);
  void fill_ghosts(Range chunks, double inflow_factor, const Tracer& tracer, double* rho) const;
  void book_diffusion(const Sweep& sweep, Tracer& tracer) const;
  void cross_boundary(const Mixture& flows, double inflow_factor, const Sweep& sweep,
                      Tracer& tracer, bool book) const;
  bool read_after(Index steps, double* densities) const;

  Layout layout_;
  const Kernel& kernel_;
  Wavefront wavefront_;
  Coefficients coefficients_;
  Tiling forced_;
  Index cache_;
  std::vector<char> extrapolates_;  // [open face]
  std::vector<Tracer> tracers_;
  Index steps_taken_ = 0;
};

}  // namespace upwind::graph
