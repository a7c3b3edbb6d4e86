#include "tracing/features.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace upwind {
namespace {

constexpr Index order = 8;
constexpr double least_smooth_growth = 32;
// With fewer, all wide differences might lie near one zero of the eighth derivative.
constexpr Index fewest_samples = 2 * order + 5;

double difference(const double* v, Index s) {
  return std::abs(v[0] + v[8 * s] - 8 * (v[s] + v[7 * s]) + 28 * (v[2 * s] + v[6 * s]) -
                  56 * (v[3 * s] + v[5 * s]) + 70 * v[4 * s]) /
         256;
}

// Whether a wide difference near the narrow one that starts at `first` exceeds the bound.
bool grows_beyond(const double* line, Index count, Index stride, Index first, double bound) {
  const Index windows = count - 2 * order;
  const Index begin = std::max<Index>(0, std::min(first - order, windows - order - 1));
  for (Index j = begin; j < std::min(begin + order + 1, windows); ++j)
    if (difference(line + j * stride, 2 * stride) > bound) return true;
  return false;
}

void search_line(const double* line, Index samples, double noise, float* strides) {
  for (Index stride = 1; ceil_div(samples, stride) >= fewest_samples; stride *= 2) {
    const Index count = ceil_div(samples, stride);
    for (Index i = 0; i + order < count; ++i) {
      const double narrow = difference(line + i * stride, stride);
      if (narrow <= noise || grows_beyond(line, count, stride, i, least_smooth_growth * narrow))
        continue;
      // The outermost differences stand for the ends of the line too.
      const Index middle = (i + order / 2) * stride;
      const Index end = i + order + 1 == count ? samples : middle + 1;
      for (Index j = i == 0 ? 0 : middle; j < end; ++j)
        strides[j] = std::min(strides[j], static_cast<float>(stride));
    }
  }
}

}  // namespace

void find_features(const double* values, Index lines, Index samples, double noise, float* strides) {
  std::fill_n(strides, lines * samples, std::numeric_limits<float>::infinity());
  for (Index line = 0; line < lines; ++line)
    search_line(values + line * samples, samples, noise, strides + line * samples);
}

}  // namespace upwind
