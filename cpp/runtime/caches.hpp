#pragma once

#include "runtime/array_view.hpp"

namespace upwind {

struct Caches {  // Bytes of data cache for each core.
  Index l1;
  Index l2;
  bool last_is_fast = false;  // Nearly as fast as L2, as where it serves only a few cores.
};

// What the system reports, or common sizes where it reports nothing.
Caches detect_caches();

}  // namespace upwind
