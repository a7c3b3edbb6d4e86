// Copies the halo of a patch from the blocks that own those cells.
#pragma once

#include <optional>
#include <vector>

#include "stepper/storage/layout.hpp"

namespace upwind {

class Halo {
 public:
  Halo(const Layout& layout, const PackedField& field, Index patch);

  // Brings the inner `depth` layers up to date.
  void refresh(Index depth, const Share& share) const;

 private:
  // Entries along one axis, over which no lane changes its source.
  struct Span {
    Index first;
    Index end;
    // This axis's share of the distance from each entry to its source; none beyond the domain.
    std::vector<std::optional<Index>> distance;
  };
  struct Move {
    int lane;
    Index distance;
  };
  struct Region {
    Index3 first;
    Index3 end;
    std::vector<Move> moves;
    std::vector<int> cleared;  // Lanes that lie beyond the domain.
    bool whole_vectors;        // All lanes move by one distance.
  };

  static std::vector<Span> spans(const Layout& layout, const PackedField& field, Index patch,
                                 int axis);
  void add_region(const std::array<const Span*, 3>& spans);
  void refresh_row(const Region& region, double* row, Index length) const;

  Plan plan_;
  Packed packed_;
  int lanes_;
  std::vector<Region> regions_;
};

}  // namespace upwind
