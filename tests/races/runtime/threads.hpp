// Stands in for cpp/runtime/threads.hpp. ThreadSanitizer cannot see how GNU OpenMP starts and joins
// its threads, and would report every loop. Here each task gets a plain thread of its own.
#pragma once

#include <algorithm>
#include <thread>
#include <vector>

#include "runtime/array_view.hpp"

namespace upwind {

inline int start_team(int /*requested*/, Index tasks) { return static_cast<int>(tasks); }

template <class Body>
void parallel_for(Index count, int /*requested*/, const Body& body) {
  std::vector<std::thread> others;
  for (Index i = 1; i < count; ++i) others.emplace_back([&body, i] { body(i); });
  if (count > 0) body(0);
  for (std::thread& thread : others) thread.join();
}

template <class Body>
void parallel_ranges(Index count, Index grain, int requested, const Body& body) {
  parallel_for(ceil_div(count, grain), requested,
               [&](Index i) { body(i * grain, std::min((i + 1) * grain, count)); });
}

}  // namespace upwind
