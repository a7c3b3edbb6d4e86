#pragma once

#include <initializer_list>
#include <stdexcept>
#include <string>

// The kernels that were built, in whichever namespace it is used.
#ifdef UPWIND_HAS_AVX2
#define UPWIND_ALL_KERNELS {&avx512_kernel, &avx2_kernel, &baseline_kernel, &portable_kernel}
#else
#define UPWIND_ALL_KERNELS {&baseline_kernel, &portable_kernel}
#endif

namespace upwind {

// The caller has chosen the name among those that this processor can run.
template <class Kernel>
const Kernel& kernel_named(const std::string& name, std::initializer_list<const Kernel*> kernels) {
  for (const Kernel* kernel : kernels)
    if (name == kernel->name) return *kernel;
  throw std::invalid_argument("no such instruction set");
}

}  // namespace upwind
