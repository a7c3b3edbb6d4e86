// What a graph needs of vectors, beyond what a grid does.
#pragma once

#include <cstring>

#include "graph/kernel.hpp"
#include "runtime/vectors/vector.hpp"

namespace upwind::graph {
namespace {

// Lane by lane. The gather instructions are slower on most processors, and on some by far.
UPWIND_INLINE Vec gather(const double* values, const Int* places) {
  alignas(64) double lanes[kLanes];
  UPWIND_UNROLL
  for (int lane = 0; lane < kLanes; ++lane) lanes[lane] = values[places[lane]];
  return load(lanes);
}

UPWIND_INLINE Vec load_unaligned(const double* values) {
#if defined(UPWIND_ISA_AVX2)
  return {_mm256_loadu_pd(values)};  // GCC would copy it in halves.
#else
  Vec result;
  std::memcpy(&result.v, values, sizeof(result.v));
  return result;
#endif
}

UPWIND_INLINE Vec smaller(Vec a, Vec b) {
#if defined(UPWIND_ISA_AVX512)
  return {_mm512_maskz_min_pd(0xff, a.v, b.v)};
#elif defined(UPWIND_ISA_AVX2)
  return {_mm256_min_pd(a.v, b.v)};
#else
  return by_sign(b - a, a, b);
#endif
}

}  // namespace
}  // namespace upwind::graph
