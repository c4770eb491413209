// Sliced inverse regression.
#pragma once

#include "reduction/columns.hpp"
#include "support/linalg.hpp"

namespace npmc {

class SlicedInverseRegression {
 public:
  // Keeps a reference to `columns`.
  SlicedInverseRegression(const Columns& columns, VectorView y, Index requested_slices);

  // The given non-constant columns, projected on their significant directions. A column that is
  // collinear with those before it is left out.
  Matrix reduce(const Indices& used) const;
  // Those directions, of length 1, with a row per given column.
  Matrix directions(const Indices& used) const;

 private:
  Matrix directions(const Indices& used, const OrderedCholesky& whitening) const;
  // The column's centred mean in each slice, times the root of the slice's share of the rows.
  const Vector& weighted_means(Index j) const;
  Index significant_directions(const Vector& eigenvalues, Index rank) const;

  const Columns& columns_;
  Index requested_slices_;
  Indices order_;  // of y
  Indices ends_;   // of the slices, in that order
  std::vector<Lazy<Vector>> means_;
};

}  // namespace npmc
