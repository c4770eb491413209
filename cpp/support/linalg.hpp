// Dense decompositions, kept in one translation unit because they are slow to compile.
#pragma once

#include "support/types.hpp"

namespace npmc {

struct EigenPairs {
  Vector values;   // largest first
  Matrix vectors;  // one per column
};

// Reads the lower triangle.
EigenPairs symmetric_eigen(const Matrix& matrix);

// The Cholesky factor of a Gram matrix, taken in column order and leaving out each column that
// keeps no more than `tolerance` of its squared length after those before it.
class OrderedCholesky {
 public:
  // Reads the lower triangle.
  OrderedCholesky(const Matrix& gram, double tolerance);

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
