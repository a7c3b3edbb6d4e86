#include "runtime/team_size.hpp"

#include <algorithm>

namespace upwind {
namespace {

// In seconds. A slice of the scheduler is 3 to 4 ms.
constexpr double kMostLead =
    0.012;  // It lets a team that does well live through a few lost slices.
constexpr double kMostLag = 0.002;
constexpr double kShortestRest = 0.03;
constexpr double kLongestRest = 1;

}  // namespace

void TeamSize::record(double seconds, double amount) {
  if (is_halved()) {
    halved_cost_ = std::min(halved_cost_, seconds / amount);
    trials_left_ = std::max(trials_left_ - 1, 0);
    rest_left_ -= seconds;
    return;
  }
  lead_ = std::min(lead_ + halved_cost_ * amount - seconds, kMostLead);
  if (lead_ == kMostLead) last_rest_ = 0;
  if (lead_ >= -kMostLag) return;
  rest_left_ = last_rest_ = std::clamp(4 * last_rest_, kShortestRest, kLongestRest);
  halved_cost_ = std::numeric_limits<double>::infinity();
  lead_ = 0;
}

}  // namespace upwind
