// The span of some terms of the dictionary, as a nuisance. One factor, or else the constant, is
// absorbed by taking out its levels' means (Frisch and Waugh, 1933), so its levels cost no more
// than its rows. For the rest, with cross-products G after that, W is the inverse of a Cholesky
// factor, so that G^-1 = W W'. It is built a few terms at a time, and a space that starts with the
// terms of another takes that part over.
#pragma once

#include "engine/dictionary/dictionary.hpp"
#include "engine/directions/nuisance.hpp"

namespace npmc {

class TensorSpace : public Nuisance {
 public:
  // An absorbed term without axes is the constant. `earlier` saves time, and changes no digit.
  TensorSpace(const Dictionary& dictionary, Tensor absorbed, std::vector<Tensor> terms,
              const TensorSpace* earlier = nullptr);

  Index rank() const override { return rank_; }
  const Vector& leverages() const override;
  Matrix remove_from(Matrix columns) const override;
  Residualised residualise(const Blockwise& columns, const Vector& residuals) const override;

  Blockwise left_of(const Blockwise& columns) const override;

  const Tensor& absorbed() const { return absorbed_; }
  const std::vector<Tensor>& terms() const { return terms_; }
  // A row per function, term by term, and then one per absorbed level: from a column's sums along
  // them to its coefficients.
  Matrix solve(const Matrix& sums) const;
  Matrix less_fit(Matrix columns, const Matrix& coefficients) const;
  // Per term, and last for the absorbed one: the sum of squares of its part of a fit.
  Vector parts(const Vector& coefficients) const;

 private:
  struct Fit;

  Index width() const { return starts_.back(); }
  Index levels() const { return roots_.size(); }
  void append(Index first_term, Index end_term);
  void reserve(Index used, Index rank);
  double row_cost(Index columns) const {
    return (2 * entries_ + 0.3 * length(lines_)) * (1 + 0.1 * columns);
  }
  const RowWeights& weights() const { return dictionary_.sample.weights; }
  // One column skips the block of lines, unless the rows are scaled.
  bool goes_line_by_line(Index columns) const { return columns == 1 && weights().empty(); }
  Vector exact_leverages() const;
  Matrix whiten(MatrixView values) const;    // W'v
  Matrix unwhiten(MatrixView values) const;  // W v
  auto line_at(Index line, Index first, Index size) const;
  Matrix lines_at(Index first, Index size) const;
  SparseRows others_at(Index first, Index size) const;
  // The sums along each function, and if asked for the cross-products of the columns and residuals.
  std::pair<Matrix, Matrix> sums_of(const Blockwise& columns, const Vector* residuals) const;
  Blockwise less_fit(const Blockwise& columns, const Matrix& coefficients) const;

  const Dictionary& dictionary_;
  Tensor absorbed_;
  std::vector<Tensor> terms_;
  Indices starts_{0};            // of each term's functions
  Indices lines_;                // the terms that are lines, which go through dense products
  Index entries_ = 1;            // of a row in the others
  Vector roots_;                 // of the levels' weights
  Matrix means_;                 // each function's sum in each level, over that root
  Indices kept_;                 // the functions that add something
  std::vector<double> lengths_;  // of those
  Index rank_;
  Matrix whitening_;                            // W, for those
  std::vector<std::pair<Index, Index>> steps_;  // the terms, and the kept functions, after each
  Lazy<Vector> leverages_;
};

}  // namespace npmc
