// Rows are paired with their strongest neighbours, and then the pairs are. So groups stretch along
// a fast flow or across flat cells, and do not span a jump in the diffusivity.
#include "implicit/aggregation.hpp"

#include <algorithm>
#include <utility>

namespace upwind::implicit {
namespace {

constexpr double kWeak = 0.25;     // Of a row's strongest link.
constexpr double kDominant = 0.2;  // If its weights add up to less, a row needs no group.
constexpr Number kSingle = -2;

struct Pairs {
  std::vector<Number> of;  // [row]
  Number count = 0;
};

// Sweeps must even out what differs within a group, so links count against the `stiffness`: the
// sum of the fine diagonals. Going upstream, a row finds its donors still single.
Pairs paired(const Matrix& matrix, const double* stiffness, double dominant) {
  Pairs pairs{std::vector<Number>(matrix.rows, kSingle)};
  for (Index row = 0; row < matrix.rows; ++row) {
    double sum = 0;
    matrix.each_in_row(row, [&](Number /*column*/, double weight) { sum += weight; });
    if (sum < dominant) pairs.of[row] = kNoGroup;
  }
  for (Index row = matrix.rows - 1; row >= 0; --row) {
    if (pairs.of[row] != kSingle) continue;
    double strongest = 0;
    double best = 0;
    Index partner = row;
    matrix.each_in_row(row, [&](Number column, double weight) {
      const double strength = weight * (1 + stiffness[row] / stiffness[column]);
      strongest = std::max(strongest, strength);
      // The margin keeps rounding from deciding between links that are alike.
      if (pairs.of[column] != kSingle || strength <= 1.001 * best) return;
      best = strength;
      partner = column;
    });
    pairs.of[row] = pairs.of[best >= kWeak * strongest ? partner : row] = pairs.count++;
  }
  for (Number& pair : pairs.of)
    if (pair >= 0) pair = pairs.count - 1 - pair;  // Along the flow again.
  return pairs;
}

Matrix summed(const Matrix& fine, const Pairs& pairs) {
  std::vector<Number> members(2 * static_cast<std::size_t>(pairs.count), -1);
  for (Number row = 0; row < fine.rows; ++row)
    if (const Index pair = pairs.of[row]; pair >= 0)
      members[2 * pair + (members[2 * pair] < 0 ? 0 : 1)] = row;

  Matrix coarse(pairs.count, fine.entries());
  std::vector<double> sums(pairs.count);
  std::vector<Number> columns;
  for (Index pair = 0; pair < pairs.count; ++pair) {
    double diagonal = 0;
    for (const Number row : {members[2 * pair], members[2 * pair + 1]}) {
      if (row < 0) continue;
      diagonal += fine.diagonal[row];
      fine.each_in_row(row, [&](Number column, double weight) {
        const Number other = pairs.of[column];
        if (other < 0) return;
        if (sums[other] == 0) columns.push_back(other);
        sums[other] += weight * fine.diagonal[row];
      });
    }
    diagonal -= std::exchange(sums[pair], 0);
    for (const Number other : columns) coarse.add(other, std::exchange(sums[other], 0));
    columns.clear();
    coarse.end_row(diagonal);
  }
  return coarse;
}

}  // namespace

Aggregation aggregate(const Matrix& fine) {
  Pairs first = paired(fine, fine.diagonal.data(), kDominant);
  const Matrix between = summed(fine, first);
  std::vector<double> stiffness(first.count);
  for (Index row = 0; row < fine.rows; ++row)
    if (first.of[row] >= 0) stiffness[first.of[row]] += fine.diagonal[row];
  const Pairs second = paired(between, stiffness.data(), 0);
  for (Number& group : first.of)
    if (group >= 0) group = second.of[group];
  return {std::move(first.of), summed(between, second)};
}

}  // namespace upwind::implicit
