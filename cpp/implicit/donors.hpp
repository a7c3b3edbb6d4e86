// Which cells each cell receives from, and which it gives to.
#pragma once

#include "implicit/network.hpp"

namespace upwind::implicit {

struct Donors {
  explicit Donors(const Network& network);

  // Returns the Courant number of the flows.
  double find(const Network& network, const double* flows, bool advective, int threads);

  // A cell has a slot for each link. Its donors fill them from the front, its takers from the back.
  struct Slots {
    Number first_donor;
    Number donors_end;
    Number first_taker;
    Number takers_end;
  };

  Table<Slots> slots;  // [cell]
  // [cell]: its outflow, or in the advective form its inflow, less the inflow that is extrapolated.
  Table<double> leaving;
  Table<Number> cells;    // [slot]
  Table<double> inflows;  // [slot]
};

}  // namespace upwind::implicit
