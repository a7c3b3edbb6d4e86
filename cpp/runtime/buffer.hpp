#pragma once

#include <memory>

#include "runtime/array_view.hpp"

namespace upwind {

// Zeroed doubles, aligned for any vector. Pages are first touched by the thread that uses them.
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(Index size);

  double* data() const { return data_; }
  Index size() const { return size_; }

 private:
  struct Free {
    void operator()(void* memory) const;
  };
  std::unique_ptr<void, Free> memory_;
  double* data_ = nullptr;
  Index size_ = 0;
};

}  // namespace upwind
