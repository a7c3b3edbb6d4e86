#include "runtime/pipeline.hpp"

#include <algorithm>
#include <thread>

namespace upwind {

std::optional<Pipeline::Task> Pipeline::next(const std::optional<Task>& finished) {
  const auto count = static_cast<Index>(stages_.size());
  std::unique_lock<std::mutex> lock(mutex_);
  if (finished) stages_[finished->stage] = {finished->item + 1, false};
  while (true) {
    for (Index stage = count - 1; stage >= 0; --stage)
      if (ready(stage)) return take(stage);
    if (stages_[0].done + (stages_[0].busy ? 1 : 0) == items_) return std::nullopt;
    // The wait is for part of one task, which is shorter than going to sleep and waking up.
    lock.unlock();
    std::this_thread::yield();
    lock.lock();
  }
}

bool Pipeline::ready(Index stage) const {
  const Index arrived =
      stage > 0 ? stages_[stage - 1].done : std::min(items_, stages_.back().done + room_);
  return !stages_[stage].busy && stages_[stage].done < arrived;
}

Pipeline::Task Pipeline::take(Index stage) {
  stages_[stage].busy = true;
  return {stages_[stage].done, stage};
}

}  // namespace upwind
