// The scheme on a periodic square as one would first write it: one OpenMP sweep per step.
#include <algorithm>

namespace {

inline double flux(double c, double low, double high) { return c * (c > 0 ? low : high); }

}  // namespace

// u is (n + 1) x n and v is n x (n + 1), both as Courant numbers. Takes an even number of steps.
extern "C" void advance(long n, long steps, double* rho, double* next, const double* u,
                        const double* v) {
  for (long step = 0; step < steps; ++step, std::swap(rho, next)) {
#pragma omp parallel for
    for (long i = 0; i < n; ++i) {
      const double* west = rho + (i + n - 1) % n * n;
      const double* here = rho + i * n;
      const double* east = rho + (i + 1) % n * n;
      const auto update = [&](long j, long south, long north) {
        next[i * n + j] = here[j] + flux(u[i * n + j], west[j], here[j]) -
                          flux(u[(i + 1) * n + j], here[j], east[j]) +
                          flux(v[i * (n + 1) + j], here[south], here[j]) -
                          flux(v[i * (n + 1) + j + 1], here[j], here[north]);
      };
      update(0, n - 1, 1);
#pragma omp simd
      for (long j = 1; j < n - 1; ++j) update(j, j - 1, j + 1);
      update(n - 1, n - 2, 0);
    }
  }
}
