// Holds a density in packed form and advances it on a team of threads.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "runtime/team_size.hpp"
#include "stepper/storage/halo.hpp"
#include "stepper/storage/layout.hpp"
#include "stepper/storage/open_sides.hpp"
#include "stepper/storage/pack.hpp"

namespace upwind {

// A steady velocity in the layout of one stepper.
struct Term {
  std::array<PackedField, 3> rates;
  std::vector<Stretch> stretches;  // Of all patches. Found once they are needed.
};
using Terms = std::vector<Term*>;

class Stepper;
using Steppers = std::vector<Stepper*>;

class Stepper {
 public:
  // What steps change in each cell. Physics describes the ledgers.
  enum Holding : std::uint8_t { kDensity, kExposed, kDilated };

  // `threads` is 0 to follow the OpenMP runtime.
  Stepper(const Kernel& kernel, const Plan& plan, const Boundaries& boundaries, int threads);
  Stepper(const Stepper&) = delete;
  Stepper& operator=(const Stepper&) = delete;

  const Plan& plan() const { return layout_.plan(); }
  bool periodic(int axis) const { return layout_.periodic(axis); }
  OpenSides& open_sides() { return open_sides_; }
  Index steps_taken() const { return steps_taken_; }

  void set_density(const PlainField& density);
  void set_source(const PlainField& source) { load(source, source_); }
  // Without them, all cells have the volume 1.
  void set_inverse_volumes(const PlainField& values) { load(values, per_volume_); }
  void set_rates(Term& term, const PlainField& rates);
  // Diffusion needs those of every axis.
  void set_conductances(const PlainField& faces) { load(faces, conductances_[faces.face_axis]); }
  void set_decay(const PlainField& rates);
  void set_advective();

  // So many layers at the low and the high end of an axis need not be right after `advance`.
  void set_spare_layers(int axis, Index low, Index high) { spare_[axis] = {low, high}; }

  // A part of the density or a ledger, from the cell `first` on. Reading returns whether it is
  // finite.
  bool read(const Index3& first, const ArrayView<double>& part, Holding what = kDensity) const;
  void write(const Index3& first, const ArrayView<const double>& part);

  double courant(const Terms& terms, const double* factors, double dt) const;
  // One stepper for each tracer, with the same plan, boundaries and spare layers. The source and
  // the inflow of the steps have a row for each.
  static void advance(const Steppers& steppers, const Terms& terms, const Steps& steps);
  // Reads the density as it would be after the steps, and leaves the stepper as it is.
  bool preview(const Terms& terms, const Steps& steps, const Index3& first,
               const ArrayView<double>& density);

 private:
  struct Scratch {
    std::array<Buffer, 3> carry;
    std::array<Buffer, 3> kept;
    Buffer owned;  // [axis][lane]
  };
  template <class Body>
  void each_share(const Body& body, int threads = 0) const;
  void load(const PlainField& plain, PackedField& field) const;
  Rates rates_of(Term& term, Index patch) const;
  std::vector<Rates> rates_of(const Terms& terms, Index patch) const;
  void find_stretches(Term& term) const;
  Patch describe(Index patch, const std::vector<Rates>& rates) const;
  // These two are called on the first stepper of the group, and use its threads.
  void advance_group(const Steppers& group, const Terms& terms, const Steps& steps);
  void visit_patches(const Steppers& group, const Terms& terms, const Steps& steps, Range visit,
                     int threads);
  Range first_step_range(Index patch, int axis, Index steps, Index steps_to_come) const;
  bool has_seam(int axis) const { return plan().whole[axis] && periodic(axis); }

  const Kernel& kernel_;
  Layout layout_;
  OpenSides open_sides_;
  int threads_;
  std::array<PackedField, 3> holdings_;
  PackedField& rho_ = holdings_[kDensity];
  PackedField source_;
  PackedField per_volume_;
  std::array<PackedField, 3> conductances_;
  PackedField decay_;
  std::vector<Halo> halos_;
  std::vector<Scratch> scratch_;
  TeamSize team_size_;
  std::array<std::array<Index, 2>, 3> spare_{};
  Index steps_taken_ = 0;
};

}  // namespace upwind
