// Gathers, face by face, what a vector of cells gains and loses in a step. The loops take any of
// these classes.
#pragma once

#include "graph/kernel/update.hpp"

namespace upwind::graph {
namespace {

class PlainBalance {
 public:
  UPWIND_INLINE void begin(const Sweep& /*sweep*/, Index /*cell*/) { inflow_ = splat(0); }
  UPWIND_INLINE void receive(Vec rate, Vec beyond) {
    inflow_ = multiply_add(rate, beyond, inflow_);
  }
  UPWIND_INLINE void conduct(const Sweep& /*sweep*/, Index /*entry*/, Vec /*beyond*/) {}
  UPWIND_INLINE void end(const Sweep& sweep, Index cell, Vec dt, Vec outflow) const {
    store(sweep.next + cell, upwind_update(load(sweep.rho + cell), dt, inflow_, outflow));
  }

 private:
  Vec inflow_;
};

template <bool kAdvective>
class FullBalance {
 public:
  UPWIND_INLINE void begin(const Sweep& sweep, Index cell) {
    rho_ = load(sweep.rho + cell);
    carried_ = intake_ = diffused_ = splat(0);
  }

  UPWIND_INLINE void receive(Vec rate, Vec beyond) {
    carried_ = multiply_add(rate, kAdvective ? beyond - rho_ : beyond, carried_);
    if constexpr (kAdvective) intake_ = intake_ + rate;
  }

  UPWIND_INLINE void conduct(const Sweep& sweep, Index entry, Vec beyond) {
    if (sweep.physics.conduction == nullptr) return;
    diffused_ = multiply_add(load(sweep.physics.conduction + entry), beyond - rho_, diffused_);
  }

  UPWIND_INLINE void end(const Sweep& sweep, Index cell, Vec dt, Vec outflow) const {
    const Physics& physics = sweep.physics;
    Vec decay = splat(0);
    if (physics.decay != nullptr) {
      decay = load(physics.decay + cell) * rho_;
      book(physics.decayed, cell, splat(physics.dt), decay);
    }
    if constexpr (kAdvective) book(physics.dilated, cell, dt * (outflow - intake_), rho_);
    const Vec carried = dt * (kAdvective ? carried_ : carried_ - outflow * rho_);
    store(sweep.next + cell, full_update(rho_, carried, splat(physics.dt), diffused_, decay));
  }

 private:
  static UPWIND_INLINE void book(double* ledger, Index cell, Vec factor, Vec amount) {
    if (ledger != nullptr) store(ledger + cell, multiply_add(factor, amount, load(ledger + cell)));
  }

  Vec rho_, carried_, intake_, diffused_;
};

}  // namespace
}  // namespace upwind::graph
