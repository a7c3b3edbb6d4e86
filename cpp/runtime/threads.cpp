#include "runtime/threads.hpp"

#include <algorithm>
#include <atomic>

#ifdef _OPENMP
#include <omp.h>
#endif
#ifndef _WIN32
#include <pthread.h>
#endif

namespace upwind {
namespace {

std::atomic<bool> team_was_started{false};
std::atomic<bool> team_was_lost{false};

#ifndef _WIN32
[[maybe_unused]] const int fork_handler =
    pthread_atfork(nullptr, nullptr, [] { team_was_lost = team_was_started.load(); });
#endif

}  // namespace

#ifdef _OPENMP
bool has_openmp() { return true; }

int usable_threads(int requested) {
  if (team_was_lost) return 1;
  return requested > 0 ? requested : omp_get_max_threads();
}
#else
bool has_openmp() { return false; }

int usable_threads(int /*requested*/) { return 1; }
#endif

int start_team(int requested, Index tasks) {
  const int team = static_cast<int>(std::clamp<Index>(tasks, 1, usable_threads(requested)));
  if (team > 1) team_was_started = true;
  return team;
}

}  // namespace upwind
