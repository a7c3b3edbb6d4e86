#include "tracing/charts.hpp"

#include <array>

#include "runtime/threads.hpp"

namespace upwind {
namespace {

// out[j] = sum over k of T_k(2 x - 1) in[k, j]
template <int Terms, Index Width>
void sum_series(double x, const double* in, std::array<double, Width>& out) {
  std::array<double, Terms> basis{1.0, 2 * x - 1};
  for (int k = 2; k < Terms; ++k) basis[k] = 2 * basis[1] * basis[k - 1] - basis[k - 2];
  std::array<double, Width> sums;
  for (Index j = 0; j < Width; ++j) {
    double sum = in[j];
    for (int k = 1; k < Terms; ++k) sum += basis[k] * in[k * Width + j];
    sums[j] = sum;
  }
  out = sums;
}

// Sums over one axis after another. Points on a lattice often share their first coordinates with
// the point before, so each axis keeps its last sums.
template <int Terms, int Axes, Index Size>
class Series {
 public:
  const double* at(const double* x, const double* coefficients, bool same_coefficients) {
    const bool known = same_coefficients && *x == x_;
    if (!known) sum_series<Terms, Size / Terms>(*x, coefficients, sums_);
    x_ = *x;
    return rest_.at(x + 1, sums_.data(), known);
  }

 private:
  double x_ = 0;
  std::array<double, Size / Terms> sums_{};
  Series<Terms, Axes - 1, Size / Terms> rest_;
};

template <int Terms, Index Size>
class Series<Terms, 0, Size> {
 public:
  const double* at(const double* /*x*/, const double* sums, bool /*same*/) { return sums; }
};

// Returns the leaf, and leaves in x the coordinates within it.
Index descend(const Charts& charts, double* x) {
  Index node = 0;
  while (charts.axis[node] >= 0) {
    double& along = x[charts.axis[node]];
    const int upper = along >= 0.5 ? 1 : 0;
    along = 2 * along - upper;
    node = charts.link[node] + upper;
  }
  return node;
}

template <int Dim>
void read_in(const Charts& charts, const double* points, Index count, Index* leaves,
             double* values) {
  parallel_ranges(count, 8192, 0, [&](Index begin, Index end) {
    Series<chart_terms(Dim), Dim, chart_size(Dim)> series;
    const std::array<double, Dim + 1> zeros{};
    Index previous = -1;
    for (Index i = begin; i < end; ++i) {
      std::array<double, Dim> x;
      for (int a = 0; a < Dim; ++a) x[a] = points[a * count + i];
      leaves[i] = descend(charts, x.data());
      const Index chart = charts.link[leaves[i]];
      const double* sums = zeros.data();
      if (chart >= 0) {
        const double* coefficients = charts.coefficients + chart * chart_size(Dim);
        sums = series.at(x.data(), coefficients, chart == previous);
        previous = chart;
      }
      for (int c = 0; c <= Dim; ++c) values[c * count + i] = sums[c];
    }
  });
}

}  // namespace

void read_charts(const Charts& charts, const double* points, Index count, Index* leaves,
                 double* values) {
  const auto read = charts.dim == 1 ? read_in<1> : charts.dim == 2 ? read_in<2> : read_in<3>;
  read(charts, points, count, leaves, values);
}

}  // namespace upwind
