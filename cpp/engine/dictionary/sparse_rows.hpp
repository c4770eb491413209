// A block of rows of some terms' design, and the passes over it. They take any number of columns.
#pragma once

#include "engine/dictionary/tensor.hpp"
#include "engine/directions/blockwise.hpp"
#include "engine/table/row_weights.hpp"

namespace npmc {

class SparseRows {
 public:
  // With room for so many entries to a row.
  SparseRows(Index first, Index size, Index entries, const RowWeights& row_weights);
  SparseRows(SparseRows&&) = default;

  // The term's functions are numbered from `start`, along its first axis of hats first.
  void add(const Tensor& term, Index start);

  // Both have a row per column of `values`, padded to whole packs, and a column per function.
  void add_to(Matrix& sums, MatrixView values) const;
  void subtract(const Matrix& coefficients, Block values) const;
  // sums(i, j) += the products of function i here and function j of one term there.
  void add_products(const SparseRows& term, Matrix& sums) const;

  static Index padded(Index count) { return count == 1 ? 1 : round_up(count, Pack::kSize); }

  // Runs of kWidth neighbouring functions. Slot s holds one for each row i, at s * rows + i.
  template <int kWidth>
  struct Runs {
    int* where;       // the first function
    double* weights;  // kWidth for each
    Index slots;
  };

 private:
  const RowWeights& row_weights_;
  Index first_, rows_;
  Eigen::VectorXi where_;
  Vector weights_;
  // A row's two hats are neighbours, so one instruction serves both. Pairs fill the buffers from
  // the front, and singles from the back.
  Runs<2> pairs_;
  Runs<1> singles_;
};

}  // namespace npmc
