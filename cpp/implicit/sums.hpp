// Sums that keep what rounding would lose.
#pragma once

#include <cmath>

#include "runtime/array_view.hpp"

namespace upwind::implicit {

class Sum {
 public:
  void add(double term) {
    const double total = high_ + term;
    const double taken = total - high_;
    low_ += (high_ - (total - taken)) + (term - taken);
    high_ = total;
  }
  void add_product(double a, double b) {
    add(a * b);
    low_ += std::fma(a, b, -(a * b));
  }
  void add_product_of_difference(double a, double b, double c) {
    add_product(a, b);
    add_product(-a, c);
  }
  double value() const { return high_ + low_; }

 private:
  double high_ = 0;
  double low_ = 0;
};

struct Masses {
  double net;
  double gross;  // Of the absolute values.
};

Masses weigh(Index count, const double* volumes, const double* x, int threads);

}  // namespace upwind::implicit
