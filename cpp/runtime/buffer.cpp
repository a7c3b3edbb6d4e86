#include "runtime/buffer.hpp"

#include <atomic>
#include <cstdint>
#include <cstdlib>
#include <new>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace upwind {

Buffer::Buffer(Index size) : size_(size) {
  constexpr std::size_t kHugePage = std::size_t{2} << 20U;
  const std::size_t bytes = static_cast<std::size_t>(size) * sizeof(double);
  const std::size_t alignment = bytes >= 2 * kHugePage ? kHugePage : 64;
  // Arrays that a loop reads side by side must not all begin in the same cache set.
  static std::atomic<std::size_t> count{0};
  const std::size_t skipped = alignment == kHugePage ? count++ % 64 * 69 * 8 : 0;
  const std::size_t skew = skipped * sizeof(double);
  memory_.reset(std::calloc(bytes + alignment + skew, 1));
  if (!memory_) throw std::bad_alloc();
  const std::size_t excess = reinterpret_cast<std::uintptr_t>(memory_.get()) % alignment;
  void* const aligned = static_cast<char*>(memory_.get()) + (alignment - excess) % alignment;
  data_ = static_cast<double*>(aligned) + skipped;
#ifdef __linux__
  // A tile touches many rows at once, and with small pages each needs its own TLB entry.
  if (alignment == kHugePage) madvise(aligned, skew + bytes, MADV_HUGEPAGE);
#endif
}

void Buffer::Free::operator()(void* memory) const { std::free(memory); }

}  // namespace upwind
