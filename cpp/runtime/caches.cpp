#include "runtime/caches.hpp"

#if defined(__APPLE__)
#include <sys/sysctl.h>
#elif !defined(_WIN32)
#include <unistd.h>
#endif

namespace upwind {

Caches detect_caches() {
  Caches found{0, 0, false};
#if defined(__APPLE__)
  std::size_t size = sizeof(Index);
  sysctlbyname("hw.l1dcachesize", &found.l1, &size, nullptr, 0);
  sysctlbyname("hw.l2cachesize", &found.l2, &size, nullptr, 0);
  found.l2 /= 4;  // A cluster of cores shares it.
#elif defined(_SC_LEVEL1_DCACHE_SIZE)
  found = {sysconf(_SC_LEVEL1_DCACHE_SIZE), sysconf(_SC_LEVEL2_CACHE_SIZE), false};
#endif
#if defined(__x86_64__) && defined(__GNUC__)
  found.last_is_fast = __builtin_cpu_is("amd") != 0;
#endif
  return {found.l1 > 0 ? found.l1 : Index{32} << 10, found.l2 > 0 ? found.l2 : Index{512} << 10,
          found.last_is_fast};
}

}  // namespace upwind
