// What a sweep knows of its box, and which update its cells take.
#pragma once

#include "stepper/kernel/tracer_update.hpp"
#include "stepper/kernel/update.hpp"

namespace upwind {
namespace {

// A loop is compiled for one kind of cells.
enum class Cells : char {
  // For upwind_update.
  kEqual,
  kSized,
  // For tracer_update in a steady velocity, with one of its features.
  kDiffusing,
  kDecaying,
  kAdvective,
  // For any combination, which the loop then looks up as it goes.
  kAnyConservative,
  kAnyAdvective,
};

constexpr bool is_plain(Cells cells) { return cells <= Cells::kSized; }
constexpr bool is_any(Cells cells) { return cells >= Cells::kAnyConservative; }

// All arrays are indexed from the box's first cell.
struct Sweep {
  Index size[3];
  Packed rho;
  Rates rates;
  Packed carry[3];   // Fluxes on the box's low side before the sweep, on its high side after it.
  double dt;         // The factor of the rates.
  Packed beyond[2];  // In 3D, the densities that follow the box along axes 0 and 1.
  const Patch* patch;
  Packed per_volume;
  Index first[3];  // In the patch.
  double length;   // Of the step, for diffusion and decay.
  // If these are set, the rates are instead a sum of the patch's terms, from the lead on.
  const double* factors = nullptr;
  int lead = 0;
  int partner = 0;  // As partner_in.
};

UPWIND_INLINE bool is_sum(const Sweep& s) { return s.factors != nullptr; }

UPWIND_INLINE double weight_of(const Sweep& s, int term) { return s.factors[term] / s.dt; }

UPWIND_INLINE Vec rate_at(const Sweep& s, int axis, Index i, Index j, Index k) {
  if (!is_sum(s)) return load(at(s.rates.axis[axis], i, j, k));
  Vec sum = splat(-0.0);  // Adding it changes no bit.
  for (int term = s.lead; term < s.patch->term_count; ++term) {
    if (s.factors[term] == 0) continue;
    const Packed& rates = s.patch->terms[term].axis[axis];
    sum = multiply_add(splat(weight_of(s, term)),
                       load(at(rates, s.first[0] + i, s.first[1] + j, s.first[2] + k)), sum);
  }
  return sum;
}

// The same array for places that count from column 0, and go one column back. Rows that are the
// same all along have just one entry to spare.
UPWIND_INLINE Packed reaching_back(Packed array) {
  if (array.data != nullptr && array.stride[2] == 0) array.data += kLanes;
  return array;
}

inline Physics physics_of(const Sweep& s) {
  const Box box{{s.first[0], s.first[1], s.first[2]}, {}};
  const Physics& all = s.patch->physics;
  const auto part = [&](const Packed& array) {
    return array.data == nullptr ? array : reaching_back(within(array, box));
  };
  return {all.advective,
          {part(all.conductance[0]), part(all.conductance[1]), part(all.conductance[2])},
          part(all.decay),
          part(all.exposed),
          part(all.dilated)};
}

// What the high face of a cell hands to the next one, for a face that no sweep has passed.
inline Vec tracer_flux(const Sweep& s, int axis, Index i, Index j, Index k, Vec low, Vec high) {
  const Physics& physics = s.patch->physics;
  const Vec rate = splat(s.dt / s.length) * rate_at(s, axis, i, j, k);
  const Vec conductance =
      diffuses(physics)
          ? load(at(physics.conductance[axis], s.first[0] + i, s.first[1] + j, s.first[2] + k))
          : splat(0);
  Vec flux = splat(0);
  if (physics.advective)
    exchange<true>(rate, diffuses(physics), conductance, low, high, flux);
  else
    exchange<false>(rate, diffuses(physics), conductance, low, high, flux);
  return flux;
}

// The update of a sweep's cells, and of those in the box that trails it by one row and column.
template <int kDim, Cells kCells, Donor kDonor, Donor kLastDonor>
class Update {
 public:
  UPWIND_INLINE explicit Update(const Sweep& s)
      : per_volume_(reaching_back(s.per_volume)), length_(splat(s.length)) {
    if constexpr (!is_plain(kCells)) physics_ = physics_of(s);
  }

  // What the rates are multiplied by: with dt for upwind_update, and without for tracer_update.
  static UPWIND_INLINE Vec factor_of(const Sweep& s) {
    return splat(is_plain(kCells) ? s.dt : s.dt / s.length);
  }

  UPWIND_INLINE Vec operator()(Place p, Vec rho, Vec factor, const Vec (&rate)[3],
                               const Vec (&sign)[3], const Vec (&next)[3], Vec (&flux)[3]) const {
    if constexpr (is_plain(kCells)) {
      const Vec dt = kCells == Cells::kSized ? factor * load(entry(per_volume_, p)) : factor;
      return upwind_update<kDim, kDonor, kLastDonor>(rho, dt, rate, sign, next, flux);
    } else {
      const Has has{per_volume_.data != nullptr,
                    is_any(kCells) ? diffuses(physics_) : kCells == Cells::kDiffusing,
                    is_any(kCells) ? physics_.decay.data != nullptr : kCells == Cells::kDecaying};
      constexpr bool kAdvective = kCells == Cells::kAdvective || kCells == Cells::kAnyAdvective;
      Vec timed[3] = {};
      each_axis<kDim>([&](int a) UPWIND_INLINE_LAMBDA {
        timed[a] = is_any(kCells) ? factor * rate[a] : rate[a];
      });
      return tracer_update<kDim, kAdvective>(has, physics_, per_volume_, p, rho, length_, timed,
                                             next, flux);
    }
  }

 private:
  Packed per_volume_;
  Vec length_;
  Physics physics_{};
};

}  // namespace
}  // namespace upwind
