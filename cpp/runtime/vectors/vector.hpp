// A vector of doubles: the only code that differs between instruction sets.
// negative_lanes(v) is a bit mask of sign bits; by_sign(v, a, b) takes b in those lanes, else a.
// from_next_lane and from_previous_lane rotate the lanes by one.
#pragma once

#if defined(__x86_64__) || defined(_M_X64)
#include <immintrin.h>
#define UPWIND_X86
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#if defined(UPWIND_ISA_PORTABLE) || defined(UPWIND_SANITIZE)  // Builds for tests only.
#define UPWIND_INLINE inline
#define UPWIND_INLINE_LAMBDA
#define UPWIND_NOINLINE
#define UPWIND_UNROLL
#elif defined(_MSC_VER)
#define UPWIND_INLINE __forceinline
#define UPWIND_INLINE_LAMBDA
#define UPWIND_NOINLINE __declspec(noinline)
#define UPWIND_UNROLL
#else
#define UPWIND_INLINE inline __attribute__((always_inline))
#define UPWIND_INLINE_LAMBDA __attribute__((always_inline))
#define UPWIND_NOINLINE __attribute__((noinline))
#define UPWIND_UNROLL _Pragma("GCC unroll 8")
#endif

namespace upwind {
namespace {

// clang-format off
#if defined(UPWIND_ISA_AVX512)

constexpr const char* kName = "avx512";
constexpr int kLanes = 8;
struct Vec { __m512d v; };
UPWIND_INLINE Vec load(const double* p) { return {_mm512_load_pd(p)}; }
UPWIND_INLINE void store(double* p, Vec a) { _mm512_store_pd(p, a.v); }
UPWIND_INLINE Vec splat(double x) { return {_mm512_set1_pd(x)}; }
UPWIND_INLINE Vec operator+(Vec a, Vec b) { return {_mm512_add_pd(a.v, b.v)}; }
UPWIND_INLINE Vec operator-(Vec a, Vec b) { return {_mm512_sub_pd(a.v, b.v)}; }
UPWIND_INLINE Vec operator*(Vec a, Vec b) { return {_mm512_mul_pd(a.v, b.v)}; }
UPWIND_INLINE Vec multiply_add(Vec a, Vec b, Vec c) { return {_mm512_fmadd_pd(a.v, b.v, c.v)}; }
UPWIND_INLINE __mmask8 negative_lanes(Vec s) {
  return _mm512_cmplt_epi64_mask(_mm512_castpd_si512(s.v), _mm512_setzero_si512());
}
UPWIND_INLINE Vec by_sign(Vec s, Vec a, Vec b) {
  return {_mm512_mask_blend_pd(negative_lanes(s), a.v, b.v)};
}
UPWIND_INLINE Vec permuted(Vec a, __m512i from) { return {_mm512_permutex2var_pd(a.v, from, a.v)}; }
UPWIND_INLINE Vec from_next_lane(Vec a) { return permuted(a, _mm512_setr_epi64(1, 2, 3, 4, 5, 6, 7, 0)); }
UPWIND_INLINE Vec from_previous_lane(Vec a) { return permuted(a, _mm512_setr_epi64(7, 0, 1, 2, 3, 4, 5, 6)); }

#elif defined(UPWIND_ISA_AVX2)

constexpr const char* kName = "avx2";
constexpr int kLanes = 4;
struct Vec { __m256d v; };
UPWIND_INLINE Vec load(const double* p) { return {_mm256_load_pd(p)}; }
UPWIND_INLINE void store(double* p, Vec a) { _mm256_store_pd(p, a.v); }
UPWIND_INLINE Vec splat(double x) { return {_mm256_set1_pd(x)}; }
UPWIND_INLINE Vec operator+(Vec a, Vec b) { return {_mm256_add_pd(a.v, b.v)}; }
UPWIND_INLINE Vec operator-(Vec a, Vec b) { return {_mm256_sub_pd(a.v, b.v)}; }
UPWIND_INLINE Vec operator*(Vec a, Vec b) { return {_mm256_mul_pd(a.v, b.v)}; }
UPWIND_INLINE Vec multiply_add(Vec a, Vec b, Vec c) { return {_mm256_fmadd_pd(a.v, b.v, c.v)}; }
UPWIND_INLINE int negative_lanes(Vec s) { return _mm256_movemask_pd(s.v); }
UPWIND_INLINE Vec by_sign(Vec s, Vec a, Vec b) { return {_mm256_blendv_pd(a.v, b.v, s.v)}; }
UPWIND_INLINE Vec from_next_lane(Vec a) { return {_mm256_permute4x64_pd(a.v, _MM_SHUFFLE(0, 3, 2, 1))}; }
UPWIND_INLINE Vec from_previous_lane(Vec a) { return {_mm256_permute4x64_pd(a.v, _MM_SHUFFLE(2, 1, 0, 3))}; }

#elif defined(UPWIND_ISA_BASELINE) && defined(UPWIND_X86)

constexpr const char* kName = "sse2";
constexpr int kLanes = 2;
struct Vec { __m128d v; };
UPWIND_INLINE Vec load(const double* p) { return {_mm_load_pd(p)}; }
UPWIND_INLINE void store(double* p, Vec a) { _mm_store_pd(p, a.v); }
UPWIND_INLINE Vec splat(double x) { return {_mm_set1_pd(x)}; }
UPWIND_INLINE Vec operator+(Vec a, Vec b) { return {_mm_add_pd(a.v, b.v)}; }
UPWIND_INLINE Vec operator-(Vec a, Vec b) { return {_mm_sub_pd(a.v, b.v)}; }
UPWIND_INLINE Vec operator*(Vec a, Vec b) { return {_mm_mul_pd(a.v, b.v)}; }
UPWIND_INLINE Vec multiply_add(Vec a, Vec b, Vec c) { return a * b + c; }
UPWIND_INLINE int negative_lanes(Vec s) { return _mm_movemask_pd(s.v); }
UPWIND_INLINE Vec by_sign(Vec s, Vec a, Vec b) {
  const __m128i high_halves = _mm_srai_epi32(_mm_castpd_si128(s.v), 31);
  const __m128d mask = _mm_castsi128_pd(_mm_shuffle_epi32(high_halves, _MM_SHUFFLE(3, 3, 1, 1)));
  return {_mm_or_pd(_mm_andnot_pd(mask, a.v), _mm_and_pd(mask, b.v))};
}
UPWIND_INLINE Vec from_next_lane(Vec a) { return {_mm_shuffle_pd(a.v, a.v, 1)}; }
UPWIND_INLINE Vec from_previous_lane(Vec a) { return from_next_lane(a); }

#elif defined(UPWIND_ISA_BASELINE) && defined(__aarch64__)

constexpr const char* kName = "neon";
constexpr int kLanes = 2;
struct Vec { float64x2_t v; };
UPWIND_INLINE Vec load(const double* p) { return {vld1q_f64(p)}; }
UPWIND_INLINE void store(double* p, Vec a) { vst1q_f64(p, a.v); }
UPWIND_INLINE Vec splat(double x) { return {vdupq_n_f64(x)}; }
UPWIND_INLINE Vec operator+(Vec a, Vec b) { return {vaddq_f64(a.v, b.v)}; }
UPWIND_INLINE Vec operator-(Vec a, Vec b) { return {vsubq_f64(a.v, b.v)}; }
UPWIND_INLINE Vec operator*(Vec a, Vec b) { return {vmulq_f64(a.v, b.v)}; }
UPWIND_INLINE Vec multiply_add(Vec a, Vec b, Vec c) { return {vfmaq_f64(c.v, a.v, b.v)}; }
UPWIND_INLINE int negative_lanes(Vec s) {
  const uint64x2_t bits = vshrq_n_u64(vreinterpretq_u64_f64(s.v), 63);
  return static_cast<int>(vgetq_lane_u64(bits, 0) | vgetq_lane_u64(bits, 1) << 1);
}
UPWIND_INLINE Vec by_sign(Vec s, Vec a, Vec b) {
  return {vbslq_f64(vcltzq_s64(vreinterpretq_s64_f64(s.v)), b.v, a.v)};
}
UPWIND_INLINE Vec from_next_lane(Vec a) { return {vextq_f64(a.v, a.v, 1)}; }
UPWIND_INLINE Vec from_previous_lane(Vec a) { return from_next_lane(a); }

#else

// Plain C++. As wide as the widest set, so that any machine can test that layout.
constexpr const char* kName = "portable";
constexpr int kLanes = 8;
struct Vec { double v[kLanes]; };
template <class F>
inline Vec each_lane(F f) {
  Vec result;
  for (int l = 0; l < kLanes; ++l) result.v[l] = f(l);
  return result;
}
inline Vec load(const double* p) { return each_lane([&](int l) { return p[l]; }); }
inline void store(double* p, const Vec& a) { for (int l = 0; l < kLanes; ++l) p[l] = a.v[l]; }
inline Vec splat(double x) { return each_lane([&](int) { return x; }); }
inline Vec operator+(const Vec& a, const Vec& b) { return each_lane([&](int l) { return a.v[l] + b.v[l]; }); }
inline Vec operator-(const Vec& a, const Vec& b) { return each_lane([&](int l) { return a.v[l] - b.v[l]; }); }
inline Vec operator*(const Vec& a, const Vec& b) { return each_lane([&](int l) { return a.v[l] * b.v[l]; }); }
inline Vec multiply_add(const Vec& a, const Vec& b, const Vec& c) { return a * b + c; }
inline int negative_lanes(const Vec& s) {
  int bits = 0;
  for (int l = 0; l < kLanes; ++l) bits |= s.v[l] < 0 ? 1 << l : 0;
  return bits;
}
inline Vec by_sign(const Vec& s, const Vec& a, const Vec& b) {
  return each_lane([&](int l) { return s.v[l] < 0 ? b.v[l] : a.v[l]; });
}
inline Vec from_next_lane(const Vec& a) { return each_lane([&](int l) { return a.v[(l + 1) % kLanes]; }); }
inline Vec from_previous_lane(const Vec& a) { return each_lane([&](int l) { return a.v[(l + kLanes - 1) % kLanes]; }); }

#endif
// clang-format on

#ifdef UPWIND_ISA_AVX512
constexpr bool kManyRegisters = true;
#else
constexpr bool kManyRegisters = false;
#endif

// Special loops are not worth their time to compile for sets that hardly any user's processor
// needs.
#if defined(UPWIND_ISA_PORTABLE) || (defined(UPWIND_ISA_BASELINE) && defined(UPWIND_X86))
constexpr bool kTuned = false;
#else
constexpr bool kTuned = true;
#endif

// For a value that is used twice: GCC would rather load it twice, and loads are the scarcer.
UPWIND_INLINE Vec load_once(const double* p) {
  Vec value = load(p);
#if defined(__GNUC__) && defined(UPWIND_X86) && !defined(UPWIND_ISA_PORTABLE)
  asm("" : "+v"(value.v));
#endif
  return value;
}

UPWIND_INLINE Vec larger(Vec a, Vec b) { return by_sign(a - b, a, b); }
UPWIND_INLINE Vec positive_part(Vec a) { return by_sign(a, a, splat(0)); }
UPWIND_INLINE Vec negative_part(Vec a) { return by_sign(a, splat(0), splat(0) - a); }

}  // namespace
}  // namespace upwind
