// Weighted least squares is the ordinary kind on rows that are scaled by the roots of their
// weights. So every response, residual and direction of the engine is scaled, and only the table's
// columns and functions of them are not. The calibration does not care whether the weights are
// right.
#pragma once

#include "support/types.hpp"

namespace npmc {

class RowWeights {
 public:
  // Positive, or empty if they are all equal.
  explicit RowWeights(const Vector& weights = {})
      : roots_(weights.size() ? Vector((weights / weights.mean()).cwiseSqrt()) : weights) {}

  bool empty() const { return roots_.size() == 0; }
  // Of a block of rows from `first` on.
  void scale(Index first, Eigen::Ref<Matrix> block) const {
    for (Index k = 0; k < block.cols() && !empty(); ++k)
      block.col(k).array() *= roots_.segment(first, block.rows()).array();
  }
  const double* roots_from(Index first) const { return empty() ? nullptr : &roots_[first]; }
  Matrix scaled(Matrix columns) const { return scale(0, columns), columns; }
  Vector unscaled(Vector values) const {
    if (!empty()) values.array() /= roots_.array();
    return values;
  }
  // The scaled constant, and the weights, which have a mean of 1.
  Vector roots(Index rows) const { return empty() ? Vector::Ones(rows) : roots_; }
  Vector values(Index rows) const { return roots(rows).cwiseAbs2(); }

 private:
  Vector roots_;
};

}  // namespace npmc
