#include "implicit/multigrid.hpp"

#include <algorithm>
#include <utility>

#include "runtime/flush_subnormals.hpp"

namespace upwind::implicit {
namespace {

constexpr Index kFewDirections = 3;
constexpr Index kMostDirections = 100;
constexpr Index kRoomForDirections = Index{1} << 26;  // Cells times directions: 1 GB.
// Shares of a residual that is left.
constexpr double kSweepsSuffice = 0.3;
constexpr double kCoarseShare = 0.25;
constexpr double kFailed = 1e-2;

// Its sums have a fixed order, which the compiler can put in vectors.
template <class Term>
double sum_of(std::size_t count, const Term& term) {
  double sums[4] = {};
  const std::size_t whole = count / 4 * 4;
  for (std::size_t i = 0; i < whole; i += 4)
    for (std::size_t lane = 0; lane < 4; ++lane) sums[lane] += term(i + lane);
  for (std::size_t i = whole; i < count; ++i) sums[0] += term(i);
  return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

double square_of(const std::vector<double>& a) {
  return sum_of(a.size(), [&](std::size_t i) { return a[i] * a[i]; });
}

void add_multiple(std::vector<double>& sum, double factor, const std::vector<double>& values) {
  for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += factor * values[i];
}

// Whether the diagonal of the matrix plus its transpose outweighs the rest, but for rounding.
bool has_dominant_symmetric_part(const Matrix& matrix) {
  std::vector<double> sums(matrix.rows);
  for (Index row = 0; row < matrix.rows; ++row) {
    matrix.each_in_row(row, [&](Number column, double weight) {
      sums[row] += weight * matrix.diagonal[row];
      sums[column] += weight * matrix.diagonal[row];
    });
  }
  for (Index row = 0; row < matrix.rows; ++row)
    if (!(sums[row] <= (2 + 1e-9) * matrix.diagonal[row])) return false;
  return true;
}

}  // namespace

Multigrid::Level::Level(Matrix its_matrix)
    : matrix(std::move(its_matrix)),
      rest(matrix.rows),
      x(matrix.rows),
      directions(kMostDirections) {}

Multigrid::Multigrid(Matrix matrix) : is_definite_(has_dominant_symmetric_part(matrix)) {
  levels_.emplace_back(std::move(matrix));
}

double Multigrid::solve(const double* masses, double* x, double share, int most, Poll poll) {
  const FlushSubnormals flushing;
  Level& top = levels_.front();
  const auto by = [&](Method method) {
    for (Index i = 0; i < size(); ++i) top.rest[i] = masses[i] / top.matrix.diagonal[i];
    return iterate(0, method, share, most, poll);
  };
  double left = is_definite_ ? by(Method::kConjugate) : 1;
  if (!(left <= kFailed)) left = by(Method::kLeastResidual);
  std::copy(top.x.begin(), top.x.end(), x);
  return left;
}

// Solves for the level's `x`, and uses up its `rest`.
double Multigrid::iterate(std::size_t depth, Method method, double share, int most, Poll poll) {
  Level& level = levels_[depth];
  const bool conjugate = method == Method::kConjugate;
  const Index kept =
      method == Method::kLeastResidual
          ? std::clamp<Index>(kRoomForDirections / level.matrix.rows, 8, kMostDirections)
          : kFewDirections;
  const auto product = [&](const Direction& with, const Vector& v) {
    const double* const mass = level.matrix.diagonal.data();
    if (conjugate)
      return sum_of(v.size(), [&](std::size_t i) { return mass[i] * with.step[i] * v[i]; });
    return sum_of(v.size(), [&](std::size_t i) { return with.image[i] * v[i]; });
  };

  std::fill(level.x.begin(), level.x.end(), 0);
  const double first = square_of(level.rest);
  double square = first;
  const Vector* right = &level.rest;
  for (Index n = 0; n < most && square > share * share * first; ++n) {
    Direction& next = level.directions[n % kept];
    cycle(depth, conjugate ? method : Method::kAsTheyAre, *right, next);
    double length = 1;
    if (method != Method::kAsTheyAre) {
      for (Index k = std::max<Index>(0, n - kept + 1); k < n; ++k) {
        const Direction& old = level.directions[k % kept];
        const double overlap = product(old, next.image) / old.square;
        add_multiple(next.step, -overlap, old.step);
        add_multiple(next.image, -overlap, old.image);
      }
      next.square = product(next, next.image);
      if (!(next.square > 0)) break;
      length = product(next, level.rest) / next.square;
    }
    add_multiple(level.x, length, next.step);
    add_multiple(level.rest, -length, next.image);
    const double before = std::exchange(square, square_of(level.rest));
    // A residual that has hardly moved would only give the same step again.
    right = method == Method::kLeastResidual && square > 0.8 * before ? &next.image : &level.rest;
    if (poll != nullptr) poll();
  }
  return first == 0 ? 0 : std::sqrt(square / first);
}

// A step that roughly solves for `right`. A sweep's residual needs only one triangle.
void Multigrid::cycle(std::size_t depth, Method below, const Vector& right, Direction& direction) {
  const Level& level = levels_[depth];
  const Matrix& matrix = level.matrix;
  const Index n = matrix.rows;
  direction.step.resize(n);
  direction.image.resize(n);
  const double* const b = right.data();
  double* const x = direction.step.data();
  double* const r = direction.image.data();

  for (Index i = 0; i < n; ++i) x[i] = b[i] + matrix.lower.times(i, x);
  for (Index i = 0; i < n; ++i) r[i] = matrix.upper.times(i, x);
  const bool suffices =
      below == Method::kConjugate &&
      square_of(direction.image) <= kSweepsSuffice * kSweepsSuffice * square_of(right);
  if (suffices || !has_coarser(depth)) {
    for (Index i = 0; i < n; ++i) r[i] = b[i] - r[i];
    return;
  }

  Level& coarse = levels_[depth + 1];
  std::fill(coarse.rest.begin(), coarse.rest.end(), 0);
  for (Index i = 0; i < n; ++i)
    if (level.groups[i] >= 0) coarse.rest[level.groups[i]] += matrix.diagonal[i] * r[i];
  for (Index i = 0; i < coarse.matrix.rows; ++i) coarse.rest[i] /= coarse.matrix.diagonal[i];
  // A second step that is taken as it is could square an overshoot. And on a level that is not much
  // smaller, it would multiply the cost.
  const bool twice =
      below == Method::kConjugate && 20 * coarse.matrix.entries() < 9 * matrix.entries();
  iterate(depth + 1, below, kCoarseShare, twice ? 2 : 1, nullptr);
  for (Index i = 0; i < n; ++i)
    if (level.groups[i] >= 0) x[i] += coarse.x[level.groups[i]];

  for (Index i = 0; i < n; ++i) {
    r[i] = b[i] + matrix.upper.times(i, x);
    x[i] = r[i] + matrix.lower.times(i, x);
  }
  for (Index i = 0; i < n; ++i) r[i] -= matrix.upper.times(i, x);
}

bool Multigrid::has_coarser(std::size_t depth) {
  Level& level = levels_[depth];
  if (level.groups.empty()) {
    Aggregation found = aggregate(level.matrix);
    if (found.coarse.rows > 0 && 10 * found.coarse.rows < 9 * level.matrix.rows)
      levels_.emplace_back(std::move(found.coarse));
    level.groups = std::move(found.groups);
  }
  return depth + 1 < levels_.size();
}

}  // namespace upwind::implicit
