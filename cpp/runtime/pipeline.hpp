// Hands out the work on items that pass through stages, to however many threads ask for it. An item
// takes the stages in order, and a stage takes the items in order.
#pragma once

#include <mutex>
#include <optional>
#include <vector>

#include "runtime/array_view.hpp"

namespace upwind {

class Pipeline {
 public:
  struct Task {
    Index item;
    Index stage;
  };

  // No more than `room` items are under way at a time.
  Pipeline(Index items, Index stages, Index room) : items_(items), room_(room), stages_(stages) {}

  // Calls body(task) until the threads that are still at work will do the rest.
  template <class Body>
  void work(const Body& body) {
    for (std::optional<Task> task = next({}); task; task = next(task)) body(*task);
  }

 private:
  struct Stage {
    Index done = 0;
    bool busy = false;
  };

  std::optional<Task> next(const std::optional<Task>& finished);
  bool ready(Index stage) const;
  Task take(Index stage);

  Index items_;
  Index room_;
  std::vector<Stage> stages_;
  std::mutex mutex_;
};

}  // namespace upwind
