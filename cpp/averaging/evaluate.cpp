#include "averaging/evaluate.hpp"

#include <algorithm>

#include "runtime/threads.hpp"

namespace upwind {
namespace {

template <class... Arguments>
double call_with(void* address, Arguments... arguments) {
  return reinterpret_cast<double (*)(Arguments...)>(address)(arguments...);
}

template <class Count>
double call_on_array(const CompiledFunction& f, Count count, double* x) {
  return f.takes_data ? call_with(f.address, count, x, f.data) : call_with(f.address, count, x);
}

double call(const CompiledFunction& f, int count, double* x) {
  if (f.takes_long) return call_on_array<long>(f, count, x);
  if (f.takes_array) return call_on_array(f, count, x);
  if (count == 1) return call_with(f.address, x[0]);
  if (count == 2) return call_with(f.address, x[0], x[1]);
  if (count == 3) return call_with(f.address, x[0], x[1], x[2]);
  return call_with(f.address, x[0], x[1], x[2], x[3]);
}

}  // namespace

void evaluate(const CompiledFunction& function, const std::vector<Argument>& arguments,
              const Index4& shape, double* values) {
  constexpr Index kGrain = 2048;
  const int count = static_cast<int>(arguments.size());
  parallel_ranges(shape[0] * shape[1] * shape[2] * shape[3], kGrain, 0, [&](Index flat, Index end) {
    while (flat < end) {
      const Index row = flat / shape[3];
      const Index4 index{row / shape[2] / shape[1], row / shape[2] % shape[1], row % shape[2],
                         flat % shape[3]};
      const double* first[kMostArguments] = {};
      Index step[kMostArguments] = {};
      for (int n = 0; n < count; ++n) {
        first[n] = arguments[n].data;
        for (int a = 0; a < 4; ++a) first[n] += index[a] * arguments[n].stride[a];
        step[n] = arguments[n].stride[3];
      }
      for (Index k = 0, length = std::min(end - flat, shape[3] - index[3]); k < length; ++k) {
        double x[kMostArguments] = {};
        for (int n = 0; n < count; ++n) x[n] = first[n][k * step[n]];
        values[flat++] = call(function, count, x);
      }
    }
  });
}

}  // namespace upwind
