// The rates of a step whose velocity is a sum of terms. Sweeps add them up as they read them.
#pragma once

#include "stepper/kernel/cells.hpp"

namespace upwind {
namespace {

// For some rows that lie side by side along the first axis in use, from (i, j) on. It gives the
// same bits as rate_at. Without room it is empty.
template <int kDim, int kRows>
class Sum {
 public:
  UPWIND_INLINE Sum(const Sweep& s, Index i, Index j, Summand* room) : first_(room), end_(room) {
    static_assert(kRows <= kMostRowsOfASweep);
    for (int term = 0; room != nullptr && term < s.patch->term_count; ++term) {
      if (s.factors[term] == 0) continue;
      end_->factor = s.factors[term];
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

  // In the column that lies k doubles from the first.
  UPWIND_INLINE void read(Index k, Vec (&rates)[kRows][3]) const {
    const auto take = [&](const Summand& term, bool is_first) UPWIND_INLINE_LAMBDA {
      const Vec factor = splat(term.factor);
      unrolled<kRows>([&](int r) UPWIND_INLINE_LAMBDA {
        each_axis<kDim>([&](int a) UPWIND_INLINE_LAMBDA {
          const Vec rate = load(term.rows[a][r] + k);
          rates[r][a] = is_first ? factor * rate : multiply_add(factor, rate, rates[r][a]);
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

}  // namespace
}  // namespace upwind
