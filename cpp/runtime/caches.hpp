#pragma once

#include "runtime/array_view.hpp"

namespace upwind {

struct Caches {  // Bytes of data cache for each core.
  Index l1;
  Index l2;
};

// What the system reports, or common sizes where it reports nothing.
Caches detect_caches();

}  // namespace upwind
