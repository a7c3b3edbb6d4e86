// What loops over plain arrays need of vectors, beyond what packed ones do.
// if_less(a, b, x, y) is a < b ? x : y. minimum and maximum give their second argument if either is
// NaN, on every processor.
#pragma once

#include "runtime/vectors/vector.hpp"

namespace upwind {
namespace {

// clang-format off
#if defined(UPWIND_ISA_AVX512)

UPWIND_INLINE Vec read(const double* p) { return {_mm512_loadu_pd(p)}; }
UPWIND_INLINE void write(double* p, Vec a) { _mm512_storeu_pd(p, a.v); }
UPWIND_INLINE Vec operator/(Vec a, Vec b) { return {_mm512_div_pd(a.v, b.v)}; }
UPWIND_INLINE Vec minimum(Vec a, Vec b) { return {_mm512_maskz_min_pd(0xff, a.v, b.v)}; }
UPWIND_INLINE Vec maximum(Vec a, Vec b) { return {_mm512_maskz_max_pd(0xff, a.v, b.v)}; }
UPWIND_INLINE Vec if_less(Vec a, Vec b, Vec x, Vec y) {
  return {_mm512_mask_blend_pd(_mm512_cmp_pd_mask(a.v, b.v, _CMP_LT_OQ), y.v, x.v)};
}

#elif defined(UPWIND_ISA_AVX2)

UPWIND_INLINE Vec read(const double* p) { return {_mm256_loadu_pd(p)}; }
UPWIND_INLINE void write(double* p, Vec a) { _mm256_storeu_pd(p, a.v); }
UPWIND_INLINE Vec operator/(Vec a, Vec b) { return {_mm256_div_pd(a.v, b.v)}; }
UPWIND_INLINE Vec minimum(Vec a, Vec b) { return {_mm256_min_pd(a.v, b.v)}; }
UPWIND_INLINE Vec maximum(Vec a, Vec b) { return {_mm256_max_pd(a.v, b.v)}; }
UPWIND_INLINE Vec if_less(Vec a, Vec b, Vec x, Vec y) {
  return {_mm256_blendv_pd(y.v, x.v, _mm256_cmp_pd(a.v, b.v, _CMP_LT_OQ))};
}

#elif defined(UPWIND_ISA_BASELINE) && defined(UPWIND_X86)

UPWIND_INLINE Vec read(const double* p) { return {_mm_loadu_pd(p)}; }
UPWIND_INLINE void write(double* p, Vec a) { _mm_storeu_pd(p, a.v); }
UPWIND_INLINE Vec operator/(Vec a, Vec b) { return {_mm_div_pd(a.v, b.v)}; }
UPWIND_INLINE Vec minimum(Vec a, Vec b) { return {_mm_min_pd(a.v, b.v)}; }
UPWIND_INLINE Vec maximum(Vec a, Vec b) { return {_mm_max_pd(a.v, b.v)}; }
UPWIND_INLINE Vec if_less(Vec a, Vec b, Vec x, Vec y) {
  const __m128d less = _mm_cmplt_pd(a.v, b.v);
  return {_mm_or_pd(_mm_and_pd(less, x.v), _mm_andnot_pd(less, y.v))};
}

#else

inline Vec read(const double* p) { return load(p); }
inline void write(double* p, const Vec& a) { store(p, a); }
#if defined(UPWIND_ISA_BASELINE) && defined(__aarch64__)
inline Vec operator/(Vec a, Vec b) { return {vdivq_f64(a.v, b.v)}; }
inline Vec if_less(Vec a, Vec b, Vec x, Vec y) { return {vbslq_f64(vcltq_f64(a.v, b.v), x.v, y.v)}; }
#else
inline Vec operator/(const Vec& a, const Vec& b) { return each_lane([&](int l) { return a.v[l] / b.v[l]; }); }
inline Vec if_less(const Vec& a, const Vec& b, const Vec& x, const Vec& y) {
  return each_lane([&](int l) { return a.v[l] < b.v[l] ? x.v[l] : y.v[l]; });
}
#endif
inline Vec minimum(const Vec& a, const Vec& b) { return if_less(a, b, a, b); }
inline Vec maximum(const Vec& a, const Vec& b) { return if_less(b, a, a, b); }

#endif
// clang-format on

// GCC would rather read a value for each of its uses, and reads that straddle cache lines are slow.
UPWIND_INLINE Vec read_once(const double* p) {
  Vec value = read(p);
#if defined(__GNUC__) && defined(UPWIND_ISA_AVX512)
  asm("" : "+v"(value.v));
#endif
  return value;
}

UPWIND_INLINE Vec above_zero(Vec a) { return maximum(a, splat(0)); }
UPWIND_INLINE Vec below_zero(Vec a) { return minimum(a, splat(0)); }

}  // namespace
}  // namespace upwind
