#pragma once

#include <vector>

#include "stepper/kernel.hpp"

namespace upwind {

// The kernels that this processor can run, fastest first.
std::vector<const Kernel*> available_kernels();

}  // namespace upwind
