// Samples a user's compiled function on all threads.
#pragma once

#include <array>
#include <vector>

#include "runtime/array_view.hpp"

namespace upwind {

struct CompiledFunction {
  void* address;
  bool takes_array;  // double (int, double*[, void*]), or else one double for each argument.
  bool takes_long;   // In place of that int.
  bool takes_data;
  void* data;
};

constexpr int kMostArguments = 4;
using Index4 = std::array<Index, 4>;

struct Argument {
  const double* data;
  Index4 stride;  // 0 where it broadcasts.
};

// Fills `values`, which is in C order.
void evaluate(const CompiledFunction& function, const std::vector<Argument>& arguments,
              const Index4& shape, double* values);

}  // namespace upwind
