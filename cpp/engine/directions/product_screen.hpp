// The screen for interactions. For shapes a and b and residuals r, each of variance 1, the score
// (sum a b r)^2 / n is about a chi-square with one degree of freedom (Rao, 1948). It is rough:
// nothing is projected off, and the errors' variances are taken to be equal.
#pragma once

#include "support/distributions.hpp"
#include "support/tall.hpp"

namespace npmc {

// A row per shape of a, and a column per shape of b.
inline Matrix product_scores(MatrixView a, MatrixView b, VectorView residuals) {
  const Matrix weighted = a.array().colwise() * residuals.array();
  const bool is_same = a.data() == b.data() && a.cols() == b.cols();
  return (is_same ? symmetric_cross(weighted, b) : tall_cross(weighted, b)).cwiseAbs2() / a.rows();
}

// One score over its product's variance, which is not 1 if the factors depend on each other.
inline double studentised_score(const double* a, const double* b, const Vector& residuals) {
  const Index n = residuals.size();
  Pack along = 0.0, squares = 0.0, total = 0.0;
  const auto add = [&](Pack product, Pack residual) {
    along = mul_add(product, residual, along);
    squares = mul_add(product, product, squares);
    total += product;
  };
  Index i = 0;
  for (; i + Pack::kSize <= n; i += Pack::kSize)
    add(Pack::load(a + i) * Pack::load(b + i), Pack::load(&residuals[i]));
  for (; i < n; ++i) add(where(first_lanes(1), a[i] * b[i]), residuals[i]);
  const double spread = sum(squares) - square(sum(total)) / n;
  return spread > 1e-8 * n ? square(sum(along)) / spread : 0;
}

// The ln p of a block of scores together; 0 if they exceed their mean by no more than the margin.
inline double screened_log_p(MatrixView scores, double margin = 0) {
  const double total = scores.sum(), count = scores.size();
  return total > count + margin ? log_chi_square_tail(total, count) : 0;
}

}  // namespace npmc
