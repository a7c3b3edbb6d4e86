// `omp simd` before a loop, with any clauses, for the compilers that take it.
//
// MSVC's -openmp is OpenMP 2.0, which rejects the directive. Its -openmp:experimental is no way
// out: that turns on /fp:fast within the loop, which may reorder sums and drop tests for NaN.
#pragma once

#if defined(_OPENMP) && !defined(_MSC_VER)
#define UPWIND_PRAGMA(text) _Pragma(#text)
#define UPWIND_SIMD(...) UPWIND_PRAGMA(omp simd __VA_ARGS__)
#else
#define UPWIND_SIMD(...)
#endif
