// The screen for interactions. For shapes a and b and residuals r, each of variance 1, the score
// (sum a b r)^2 / n is about a chi-square with one degree of freedom (Rao, 1948). It is rough:
// nothing is projected off, and the errors' variances are taken to be equal.
#pragma once

#include "support/distributions.hpp"
#include "support/tall.hpp"

namespace npmc {

class ProductScreen {
 public:
  ProductScreen(Matrix shapes, VectorView residuals) : own_(std::move(shapes)), weighted_(own_) {
    for (Index k = 0; k < weighted_.cols(); ++k) weighted_.col(k).array() *= residuals.array();
  }

  // A row per shape of its own, and a column per other shape.
  Matrix scores(MatrixView others) const {
    return tall_cross(weighted_, others).cwiseAbs2() / own_.rows();
  }

  // The same over each product's variance, which is not 1 if its factors depend on each other.
  Matrix studentised(MatrixView others) const {
    const double n = own_.rows();
    const Eigen::ArrayXXd variances = tall_cross(own_.cwiseAbs2(), others.cwiseAbs2()) / n -
                                      (tall_cross(own_, others) / n).cwiseAbs2();
    return (variances > 1e-8).select(scores(others).array() / variances, 0);
  }

 private:
  Matrix own_, weighted_;
};

// The ln p of a block of scores together; 0 if they exceed their mean by no more than the margin.
inline double screened_log_p(MatrixView scores, double margin = 0) {
  const double total = scores.sum(), count = scores.size();
  return total > count + margin ? log_chi_square_tail(total, count) : 0;
}

}  // namespace npmc
