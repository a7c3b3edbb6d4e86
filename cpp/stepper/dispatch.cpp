#include "stepper/dispatch.hpp"

#if defined(UPWIND_HAS_AVX2) && defined(_MSC_VER)
#include <intrin.h>
#endif

namespace upwind {
namespace {

#ifdef UPWIND_HAS_AVX2
#ifdef _MSC_VER
// The processor has the feature, and the system saves the registers that it uses.
bool supports(int feature_bit, unsigned registers) {
  int info[4];
  __cpuid(info, 1);
  constexpr int kFmaAndXsave = 1 << 12 | 1 << 27;
  if ((info[2] & kFmaAndXsave) != kFmaAndXsave) return false;
  __cpuidex(info, 7, 0);
  return (info[1] >> feature_bit & 1) != 0 && (_xgetbv(0) & registers) == registers;
}
bool has_avx2() { return supports(5, 0x06); }
bool has_avx512() { return supports(16, 0xe6); }
#else
bool has_avx2() { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"); }
bool has_avx512() { return __builtin_cpu_supports("avx512f"); }
#endif
#endif

}  // namespace

std::vector<const Kernel*> available_kernels() {
  std::vector<const Kernel*> kernels;
#ifdef UPWIND_HAS_AVX2
  if (has_avx512()) kernels.push_back(&avx512_kernel);
  if (has_avx2()) kernels.push_back(&avx2_kernel);
#endif
  kernels.push_back(&baseline_kernel);
  kernels.push_back(&portable_kernel);
  return kernels;
}

}  // namespace upwind
