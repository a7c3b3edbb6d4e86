#include "series/series.hpp"

#include "runtime/kernel_named.hpp"
#include "runtime/threads.hpp"
#include "stepper/dispatch.hpp"

namespace upwind::series {

const Kernel& widest() {
  return kernel_named<Kernel>(available_kernels()[0]->name, UPWIND_ALL_KERNELS);
}

void recombine(const double* matrix, Coefficients inputs, const std::vector<double*>& outputs,
               Index size) {
  constexpr Index kGrain = 1 << 15;
  const Kernel& kernel = widest();
  parallel_ranges(size, kGrain, 0, [&](Index first, Index end) {
    kernel.recombine(matrix, inputs, outputs.data(), static_cast<Index>(outputs.size()), first,
                     end);
  });
}

}  // namespace upwind::series
