// The rates of a step whose velocity is a sum of terms. Sweeps add them up as they read them, with
// the same bits as rate_at.
#pragma once

#include "stepper/kernel/cells.hpp"

namespace upwind {
namespace {

// How a sweep comes by its rates.
enum class Reading : char { kPlain, kInStretches, kPair, kSum };

constexpr bool is_sum(Reading reading) { return reading >= Reading::kPair; }

// Each is for some rows that lie side by side along the first axis in use, from (i, j) on, and
// reads the column that lies k doubles from the first. This one is for sweeps without a sum.
template <int kDim, int kRows, Reading kReading>
struct Sum {
  UPWIND_INLINE Sum(const Sweep& /*s*/, Index /*i*/, Index /*j*/, Summand* /*room*/) {}
};

template <int kDim, int kRows>
class Sum<kDim, kRows, Reading::kSum> {
 public:
  UPWIND_INLINE Sum(const Sweep& s, Index i, Index j, Summand* room) : first_(room), end_(room) {
    static_assert(kRows <= kMostRowsOfASweep);
    for (int term = s.lead; term < s.patch->term_count; ++term) {
      if (s.factors[term] == 0) continue;
      end_->weight = weight_of(s, term);
      each_axis<kDim>([&](int a) UPWIND_INLINE_LAMBDA {
        const Packed& rates = s.patch->terms[term].axis[a];
        const double* const row = at(rates, s.first[0] + i, s.first[1] + j, s.first[2]);
        unrolled<kRows>([&](int r) UPWIND_INLINE_LAMBDA {
          end_->rows[a][r] = row + r * rates.stride[kDim == 3 ? 0 : 1];
        });
      });
      ++end_;
    }
  }

  UPWIND_INLINE void read(Index k, Vec (&rates)[kRows][3]) const {
    const auto take = [&](const Summand& term, bool is_first) UPWIND_INLINE_LAMBDA {
      const Vec weight = splat(term.weight);
      unrolled<kRows>([&](int r) UPWIND_INLINE_LAMBDA {
        each_axis<kDim>([&](int a) UPWIND_INLINE_LAMBDA {
          const Vec rate = load(term.rows[a][r] + k);
          rates[r][a] = is_first ? weight * rate : multiply_add(weight, rate, rates[r][a]);
        });
      });
    };
    take(first_[0], true);
    take(first_[1], false);
    for (const Summand* term = first_ + 2; term != end_; ++term) take(*term, false);
  }

 private:
  const Summand* first_;
  Summand* end_;
};

// The term after the lead, if the sum is a pair as between two frames: the lead has the weight 1,
// and both are laid out as the density is. Otherwise 0.
template <int kDim>
int partner_in(const Sweep& s) {
  int partner = 0;
  for (int term = s.lead; term < s.patch->term_count; ++term) {
    if (s.factors[term] == 0) continue;
    if (partner > s.lead) return 0;
    partner = term;
    for (int a = 3 - kDim; a < 3; ++a)
      for (int b = 3 - kDim; b < 3; ++b)
        if (s.patch->terms[term].axis[a].stride[b] != s.rho.stride[b]) return 0;
  }
  return weight_of(s, s.lead) == 1 ? partner : 0;
}

template <int kDim, int kRows>
class Sum<kDim, kRows, Reading::kPair> {
 public:
  UPWIND_INLINE Sum(const Sweep& s, Index i, Index j, Summand* /*room*/)
      : weight_(splat(weight_of(s, s.partner))), stride_(s.rho.stride[kDim == 3 ? 0 : 1]) {
    const Index offset = at(s.rho, i, j, 0) - s.patch->rho.data;
    each_axis<kDim>([&](int a) UPWIND_INLINE_LAMBDA {
      lead_[a] = s.patch->terms[s.lead].axis[a].data + offset;
      partner_[a] = s.patch->terms[s.partner].axis[a].data + offset;
    });
  }

  // The same terms, one row and one column back.
  UPWIND_INLINE Sum behind(const Sweep& then) const {
    Sum sum = *this;
    sum.weight_ = splat(weight_of(then, then.partner));
    each_axis<kDim>([&](int a) UPWIND_INLINE_LAMBDA {
      sum.lead_[a] -= stride_ + kLanes;
      sum.partner_[a] -= stride_ + kLanes;
    });
    return sum;
  }

  UPWIND_INLINE Vec rate(int axis, int row, Index k) const {
    const Index place = row * stride_ + k;
    return multiply_add(weight_, load(partner_[axis] + place), load(lead_[axis] + place));
  }

 private:
  Vec weight_;
  Index stride_;
  const double* lead_[3] = {};
  const double* partner_[3] = {};
};

}  // namespace
}  // namespace upwind
