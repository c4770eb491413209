// The passes over the rows: a spline model's cross-products, and its kernels times coefficients.
// Each goes through SparseEffect for the main effects where that is the cheaper way.
#pragma once

#include "spline/basis.hpp"

namespace npmc {

// Parametric terms, plus components times knots: the side of the matrix of cross-products.
inline constexpr Index kMaxSplineWidth = 6000;

// Sums over the rows that serve any weights of the same main effects.
struct SparseSums {
  Indices components;
  Matrix sums;
};

// The lower triangle of Z'Z, for Z = [parametric, groups, y]. Group g is the sum over components c
// of weights(c, g) times the kernels of c, times the upper triangular `whitening`. Each row
// is multiplied by its entry of `roots`, unless that is empty. Calls on the same basis and data may
// share `kept`, which can spare them the pass over the rows.
Matrix cross_products(const SplineBasis& basis, const Matrix& weights, const Matrix& whitening,
                      MatrixView x, VectorView y, const Vector& roots, SparseSums& kept);

// At each row of x: the parametric columns times `parametric`, plus the kernels, weighted by theta,
// times `kernel`.
Matrix combine_columns(const SplineBasis& basis, const Vector& theta, const Matrix& parametric,
                       const Matrix& kernel, MatrixView x);

}  // namespace npmc
