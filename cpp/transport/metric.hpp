#pragma once

#include <array>
#include <cmath>

namespace upwind {

using Point = std::array<double, 3>;

// The cost of moving unit mass: log(distance / r + 1), or the distance itself if r is 0.
struct Metric {
  Point period;  // Infinite on axes that are not periodic.
  double r;

  // The shortest vector from a to b, for points less than a period apart.
  Point offset(const Point& a, const Point& b) const {
    Point d{};
    for (int k = 0; k < 3; ++k) {
      d[k] = b[k] - a[k];
      if (2 * std::abs(d[k]) > period[k]) d[k] -= std::copysign(period[k], d[k]);
    }
    return d;
  }

  static double length(const Point& d) {
    return std::sqrt(d[0] * d[0] + d[1] * d[1] + d[2] * d[2]);
  }

  double of_distance(double distance) const {
    if (r == 0) return distance;
    const double ratio = distance / r;
    return ratio < 1e-2 ? std::log1p(ratio) : std::log(1 + ratio);  // log is the faster.
  }

  double cost(const Point& a, const Point& b) const { return of_distance(length(offset(a, b))); }
};

}  // namespace upwind
