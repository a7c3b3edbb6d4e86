#include "runtime/signals.hpp"

#include <array>
#include <atomic>
#include <chrono>
#include <csignal>
#include <cstdlib>

namespace upwind {
namespace {

using Clock = std::chrono::steady_clock;
using Handler = void (*)(int);

// A rank can get one signal twice: directly, and passed on by its launcher.
constexpr Clock::duration kEcho = std::chrono::milliseconds(300);
constexpr Clock::rep kNever = 0;

std::atomic<Clock::rep> first_arrival{kNever};
std::array<std::atomic<Handler>, NSIG> handlers;

// NOLINTBEGIN(bugprone-signal-handler): the clock and lock-free atomics are safe here.
void on_signal(int number) {
  const Clock::rep now = Clock::now().time_since_epoch().count();
  Clock::rep first = kNever;
  if (!first_arrival.compare_exchange_strong(first, now) && now - first > kEcho.count())
    std::_Exit(128 + number);
  if (const Handler handler = handlers[number]) handler(number);
#ifdef _WIN32
  std::signal(number, on_signal);  // There, a handler serves once.
#endif
}
// NOLINTEND(bugprone-signal-handler)

}  // namespace

bool has_default_action([[maybe_unused]] int number) {
#ifdef _WIN32
  return false;  // It cannot be asked without being changed.
#else
  struct sigaction action = {};
  return sigaction(number, nullptr, &action) == 0 && action.sa_handler == SIG_DFL;
#endif
}

void exit_on_second_signal(const std::vector<int>& numbers) {
  first_arrival = kNever;
  for (const int number : numbers) {
    std::atomic<Handler>& handler = handlers.at(number);
    handler = std::signal(number, on_signal);
  }
}

}  // namespace upwind
