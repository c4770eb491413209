// A main effect's kernels in a basis with five non-zeros a row, whatever the number of knots.
#pragma once

#include "spline/basis.hpp"

namespace npmc {

// The kernel of a continuous column at a knot z is a cubic spline with a break at z, less u^4 / 24.
// So all of them are combinations of the cubic B-splines on the knots and of one remainder: u^4
// less a spline close to it, which keeps the two from cancelling. A nominal column's kernels are
// combinations of its levels' indicators.
class SparseEffect {
 public:
  struct Row {
    double values[4];  // of the functions from `first` on
    double remainder;
    Index first;
  };

  // The components of a basis that are main effects, and have weight in some group.
  static std::vector<SparseEffect> all_of(const SplineBasis& basis, const Matrix& weights);

  SparseEffect(const SplineBasis& basis, Index component);

  Index component() const { return component_; }
  // The number of functions, without the remainder.
  Index size() const { return coefficients_.rows() - 1; }
  // Column k gives the kernel at knot k. The last row is for the remainder.
  const Matrix& coefficients() const { return coefficients_; }
  // For encoded rows inside the unit interval, and of known levels.
  void locate(const Matrix& encoded, Row* rows) const;

 private:
  void tabulate();

  Index component_, column_;
  std::vector<double> breaks_;  // with each end four times; empty for a nominal column
  Vector quartic_;              // the spline close to u^4
  // Per interval: column k has the four B-splines' coefficients of the k-th power of u less its
  // start.
  std::vector<Eigen::Matrix4d> pieces_;
  std::vector<int> intervals_;  // those at evenly spaced values of u, which narrow the search
  Matrix coefficients_;
};

}  // namespace npmc
