#pragma once

#include "runtime/array_view.hpp"

namespace upwind {

bool has_openmp();

// `requested` threads, or for 0 what OMP_NUM_THREADS and threadpoolctl allow. Always 1 in a
// child forked after a threaded run, where GNU OpenMP would wait for threads that are gone.
int usable_threads(int requested);

// The size of a team that is about to start on `tasks` independent tasks.
int start_team(int requested, Index tasks);

// Calls body(i) for each i below count. The body must not throw.
template <class Body>
void parallel_for(Index count, int requested, const Body& body) {
  const int team = start_team(requested, count);
  if (team == 1) {
    for (Index i = 0; i < count; ++i) body(i);
    return;
  }
#pragma omp parallel for schedule(static) num_threads(team)
  for (Index i = 0; i < count; ++i) body(i);
}

// Calls body(begin, end) on pieces of [0, count) of at most `grain` items, as threads fall idle.
template <class Body>
void parallel_ranges(Index count, Index grain, int requested, const Body& body) {
  const Index pieces = ceil_div(count, grain);
  const auto run = [&](Index i) { body(i * grain, i + 1 < pieces ? (i + 1) * grain : count); };
  const int team = start_team(requested, pieces);
  if (team == 1) {
    for (Index i = 0; i < pieces; ++i) run(i);
    return;
  }
#pragma omp parallel for schedule(dynamic) num_threads(team)
  for (Index i = 0; i < pieces; ++i) run(i);
}

}  // namespace upwind
