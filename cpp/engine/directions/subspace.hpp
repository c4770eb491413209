// Orthonormal directions in the space of the rows.
#pragma once

#include "engine/directions/nuisance.hpp"

namespace npmc {

// A column less its projection on an orthonormal basis, by two passes of Gram-Schmidt. Unlike
// Subspace, which works in blocks on cross-products, this resolves columns that agree to ten
// digits.
Vector orthogonal_part(Vector column, MatrixView basis);

// The same for each column in turn. Those that add nothing are left out.
Matrix orthonormal_basis(Matrix columns);

// No nuisance is enlarged beyond this rank, which leaves the test a quarter of the rows.
inline Index most_directions(Index rows) { return 3 * rows / 4; }

struct Orthonormal {
  Matrix columns;
  double largest_coefficient;
};

// A subspace that grows. A copy shares the directions that it has so far.
class Subspace : public Nuisance {
 public:
  Index rank() const override { return rank_; }
  // Adds the columns in order, for as long as the rank is below `most`.
  void add(Matrix columns, Index most);

  Matrix remove_from(Matrix columns) const override { return remove_from(std::move(columns), 0); }
  // Of columns that already lie beyond the subspace as it was at an earlier rank.
  Matrix remove_from(Matrix columns, Index earlier_rank) const;
  Residualised residualise(const Blockwise& columns, const Vector& residuals) const override;
  Blockwise left_of(const Blockwise& columns) const override {
    return Blockwise::of(remove_from(columns.whole()));
  }
  const Subspace* basis() const override { return this; }
  // What it leaves of columns, orthonormalised in order. Those that add nothing are left out.
  Orthonormal beyond(Matrix columns) const;
  const Vector& leverages() const override { return leverages_; }
  // A linear map of the rows, applied to the basis.
  Matrix mapped(const std::function<Matrix(const Matrix&)>& map) const;

 private:
  std::vector<std::shared_ptr<const Matrix>> blocks_;
  Index rank_ = 0;
  Vector leverages_;
};

}  // namespace npmc
