// Dense products and decompositions. Each form of them is slow to compile, so all go through here.
#pragma once

#include "support/types.hpp"

namespace npmc {

// a b, a'b and a b'.
Matrix product(MatrixView a, MatrixView b);
Matrix cross(MatrixView a, MatrixView b);
Matrix outer(MatrixView a, MatrixView b);

// Adds a'a to the lower triangle of `sums`, times `factor`.
void add_gram(MatrixView a, Eigen::Ref<Matrix> sums, double factor = 1);

Matrix take_rows(MatrixView x, const Indices& rows);
Matrix take_columns(MatrixView x, const Indices& columns);

// A symmetric matrix as Q T Q', with Q orthogonal and T tridiagonal.
class Tridiagonal {
 public:
  // Reads the lower triangle.
  explicit Tridiagonal(const Matrix& matrix);

  // Q v and Q'v.
  Vector restore(Vector v) const;
  Vector reduce(Vector v) const;

  Vector diagonal, beside;

 private:
  void reflect(Index k, Vector& v) const;

  Matrix reflectors_;
  Vector scales_;
};

struct EigenPairs {
  Vector values;   // largest first
  Matrix vectors;  // one per column
};

// Reads the lower triangle.
EigenPairs symmetric_eigen(const Matrix& matrix);

// The Cholesky factor of a Gram matrix, taken in column order and leaving out each column that
// keeps no more than `tolerance` of its squared length after those before it, or no more than
// `least`.
class OrderedCholesky {
 public:
  // Reads the lower triangle.
  OrderedCholesky(const Matrix& gram, double tolerance, double least = 0);

  const Indices& kept() const { return kept_; }
  Index rank() const { return length(kept_); }
  // L transposed, with zero columns for those left out.
  Matrix factor() const;
  // L^-1 times the kept rows of `full`.
  Matrix whiten(MatrixView full) const;
  // L^-T times `white`, with zero rows for the columns left out.
  Matrix unwhiten(MatrixView white) const;

 private:
  Matrix upper_;  // L transposed
  Indices kept_;
};

}  // namespace npmc
