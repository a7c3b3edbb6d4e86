// The sides of the domain that mass can cross: what flows in there, and a ledger for every face.
#pragma once

#include <vector>

#include "stepper/storage/layout.hpp"

namespace upwind {

class OpenSides {
 public:
  OpenSides(const Layout& layout, const Boundaries& boundaries);

  const std::vector<OpenSide>& of_patch(Index patch) const { return sides_[patch]; }

  // `values` has length 1 along the axis.
  void set_inflow(int axis, bool high, const ArrayView<const double>& values);

  // What each face of a side has gained, lost and dilated, in units of density times cells.
  void read_ledger(int axis, bool high, const std::array<ArrayView<double>, 3>& lines) const;

  void save_ledgers();
  void restore_ledgers();

 private:
  // A plane of a patch. Blocks differ in size, so a side can lie in several.
  struct Plane {
    Index patch;
    OpenSide side;
    Buffer storage;
    Index size;  // Of the inflow, and of each ledger.
    std::vector<double> saved;
  };
  template <class Body>
  void each_face(int axis, bool high, bool own_only, const Body& body) const;

  const Layout& layout_;
  Boundaries boundaries_;
  std::vector<Plane> planes_;
  std::vector<std::vector<OpenSide>> sides_;
};

}  // namespace upwind
