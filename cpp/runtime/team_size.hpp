// Threads that meet every few microseconds are slower than half as many if another process holds
// one of their cores: all wait whenever the scheduler sets one aside. This notices that from the
// time that their work takes, lets half of them rest, and tries again after ever longer pauses.
#pragma once

#include <chrono>
#include <limits>

namespace upwind {

class TeamSize {
 public:
  // Calls work(threads) with all `most` threads, or half. Its time should be about proportional to
  // `amount`, and be shorter than a slice of the scheduler.
  template <class Work>
  void run(int most, double amount, const Work& work) {
    const auto start = std::chrono::steady_clock::now();
    work(is_halved() ? (most + 1) / 2 : most);
    record(std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count(), amount);
  }

 private:
  bool is_halved() const { return trials_left_ > 0 || rest_left_ > 0; }
  void record(double seconds, double amount);

  int trials_left_ = 3;  // Of the halved team, for its cost. The first finds the caches cold.
  double halved_cost_ = std::numeric_limits<double>::infinity();  // Seconds for an amount of 1.
  double lead_ = 0;  // The seconds that the whole team has saved of late.
  double rest_left_ = 0;
  double last_rest_ = 0;
};

}  // namespace upwind
