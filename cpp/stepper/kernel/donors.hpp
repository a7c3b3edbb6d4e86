// Picks the loop for a box from what is known of its upwind sides. All give the same numbers.
#pragma once

#include "stepper/kernel/double_sweep.hpp"

namespace upwind {
namespace {

// kLow or kHigh if all faces of a 1D or 2D box on this axis agree, and that is cheap to find out.
UPWIND_INLINE Donor common_donor(const Sweep& s, int axis, Index first_row) {
  const Packed& rates = s.rates.axis[axis];
  if (rates.stride[2] != 0) return Donor::kBySign;
  int some = 0;
  int all = (1 << kLanes) - 1;
  for (Index j = first_row, end = rates.stride[1] == 0 ? j + 1 : s.size[1]; j < end; ++j) {
    const int negative = negative_lanes(load(at(rates, 0, j, 0)));
    some |= negative;
    all &= negative;
  }
  if (some != 0 && all != (1 << kLanes) - 1) return Donor::kBySign;
  return (some == 0) == (s.dt >= 0) ? Donor::kLow : Donor::kHigh;
}

// Whether the rows of a 2D box have one upwind side each, but not all the same.
UPWIND_INLINE bool rows_disagree(const Sweep& s) {
  return !is_sum(s) && rows_are_constant(s.rates) &&
         (common_donor(s, 1, -1) == Donor::kBySign || common_donor(s, 2, -1) == Donor::kBySign);
}

template <int kDim, int kSteps, Cells kCells, Donor kDonor, Donor kLastDonor = kDonor,
          Reading kReading = Reading::kPlain>
UPWIND_INLINE void run(const Sweep* sweeps) {
  if constexpr (kSteps == 1) sweep<kDim, kCells, kDonor, kLastDonor, kReading>(sweeps[0]);
  if constexpr (kSteps == 2)
    double_sweep<kCells, kDonor, kLastDonor, kReading>(sweeps[0], sweeps[1]);
}

template <int kDim, int kSteps, Cells kCells>
UPWIND_INLINE void run_by_donors(const Sweep* sweeps) {
  constexpr Donor kBySign = Donor::kBySign;
  if constexpr (kTuned && is_plain(kCells) && (kDim + kSteps == 4 || kCells == Cells::kEqual))
    if (sweeps[0].partner != 0 && sweeps[kSteps - 1].partner != 0)
      return run<kDim, kSteps, kCells, kBySign, kBySign, Reading::kPair>(sweeps);
  if constexpr (kSteps == 1 || is_plain(kCells))
    if (is_sum(*sweeps)) return run<kDim, kSteps, kCells, kBySign, kBySign, Reading::kSum>(sweeps);
  // With volumes, only double steps are worth the time that these loops take to compile.
  if constexpr (kTuned && is_plain(kCells) && kDim < 3 &&
                (kSteps == 2 || kCells == Cells::kEqual)) {
    constexpr Donor kLow = Donor::kLow;
    constexpr Donor kHigh = Donor::kHigh;
    const Donor last = common_donor(*sweeps, 2, 1 - kSteps);
    const Donor first = kDim == 2 ? common_donor(*sweeps, 1, 1 - kSteps) : last;
    if (first == kLow && last == kLow) return run<kDim, kSteps, kCells, kLow, kLow>(sweeps);
    if constexpr (kDim == 2) {
      if (first == kLow && last == kHigh) return run<kDim, kSteps, kCells, kLow, kHigh>(sweeps);
      if (first == kHigh && last == kLow) return run<kDim, kSteps, kCells, kHigh, kLow>(sweeps);
    }
    if (first == kHigh && last == kHigh) return run<kDim, kSteps, kCells, kHigh, kHigh>(sweeps);
  }
  // tracer_update takes the sign from the rate times its factor.
  if constexpr (is_plain(kCells))
    if (sweeps->dt < 0) return run<kDim, kSteps, kCells, Donor::kAgainstSign>(sweeps);
  return run<kDim, kSteps, kCells, kBySign>(sweeps);
}

template <int kDim, int kSteps>
UPWIND_INLINE void step_tracer(const Sweep* sweeps) {
  const Physics& physics = sweeps->patch->physics;
  if constexpr (kTuned && kDim + kSteps == 4) {  // The loops that take most steps.
    constexpr Donor kBySign = Donor::kBySign;
    const bool decays = physics.decay.data != nullptr;
    const bool steady = !is_sum(*sweeps) && sweeps[0].dt == sweeps[0].length &&
                        sweeps[kSteps - 1].dt == sweeps[0].length;
    if (steady &&
        (physics.advective ? !decays && !diffuses(physics) : decays != diffuses(physics))) {
      if (physics.advective) return run<kDim, kSteps, Cells::kAdvective, kBySign>(sweeps);
      return decays ? run<kDim, kSteps, Cells::kDecaying, kBySign>(sweeps)
                    : run<kDim, kSteps, Cells::kDiffusing, kBySign>(sweeps);
    }
  }
  return physics.advective ? run_by_donors<kDim, kSteps, Cells::kAnyAdvective>(sweeps)
                           : run_by_donors<kDim, kSteps, Cells::kAnyConservative>(sweeps);
}

// Two steps must pass can_step_twice.
template <int kDim, int kSteps>
UPWIND_INLINE void step_box(const Sweep* sweeps) {
  const Physics& physics = sweeps->patch->physics;
  if (!is_plain(physics)) return step_tracer<kDim, kSteps>(sweeps);
  if (sweeps->per_volume.data != nullptr) return run_by_donors<kDim, kSteps, Cells::kSized>(sweeps);
  return run_by_donors<kDim, kSteps, Cells::kEqual>(sweeps);
}

}  // namespace
}  // namespace upwind
