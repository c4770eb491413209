// Orthonormal directions in the space of the rows.
#pragma once

#include <memory>

#include "support/tall.hpp"

namespace npmc {

// A column less its projection on an orthonormal basis, by two passes of Gram-Schmidt. Unlike
// Subspace, which works in blocks on cross-products, this resolves columns that agree to ten
// digits.
Vector orthogonal_part(Vector column, MatrixView basis);

// The same for each column in turn. Those that add nothing are left out.
Matrix orthonormal_basis(Matrix columns);

// The root of the share of a row's variance that its residual keeps. The floor holds a row that is
// fitted nearly exactly.
inline constexpr double kLeastUnfitted = 0.05;
inline double unfitted(double leverage) {
  return std::sqrt(std::max(1 - leverage, kLeastUnfitted));
}

struct Orthonormal {
  Matrix columns;
  Indices sources;             // the column that each came from
  double largest_coefficient;  // on a source of length 1
};

// A subspace that grows. A copy shares the directions that it has so far.
class Subspace {
 public:
  Index rank() const { return rank_; }
  // Adds the columns in order, for as long as the rank is below `most`.
  void add(Matrix columns, Index most);

  // The columns, less their projections. They may already lie beyond the subspace as it was at an
  // earlier rank.
  Matrix remove_from(Matrix columns, Index earlier_rank = 0) const;
  // The same, orthonormalised in order. Those that add nothing are left out.
  Orthonormal beyond(Matrix columns) const;
  // The diagonal of the projection.
  const Vector& leverages() const { return leverages_; }
  // A linear map of the rows, applied to the basis.
  Matrix mapped(const std::function<Matrix(const Matrix&)>& map) const;

 private:
  std::vector<std::shared_ptr<const Matrix>> blocks_;
  Index rank_ = 0;
  Vector leverages_;
};

}  // namespace npmc
