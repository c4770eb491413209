// A Gaussian Gram matrix as F F', to rounding error. In a few columns F needs only a few dozen or a
// few hundred columns of its own, however many rows there are.
#pragma once

#include <optional>

#include "support/types.hpp"

namespace npmc {

// Rows under the kernel exp(-squared distance). A categorical column holds integer codes, and adds
// 1 to the squared distance where they differ.
struct KernelSample {
  MatrixView x;
  std::vector<bool> categorical;
};

// The pivoted Cholesky factor. Only its pivots are kept, from which any row of F follows.
class GramFactor {
 public:
  // The most that F F' leaves out of any entry.
  static constexpr double kResidual = 1e-13;

  // Empty if the rank is above `most`, or where visiting all pairs is cheaper or more accurate. The
  // sample must outlive it.
  static std::optional<GramFactor> of(const KernelSample& sample, Index most);

  Index rank() const { return pivots_.rows(); }
  // No entry of this column of F, nor of a later one, has a larger square.
  double bound(Index column) const { return square(roots_(column, column)); }
  // Rows first .. first + count - 1 of F.
  Matrix rows(Index first, Index count) const;

 private:
  explicit GramFactor(const KernelSample& sample);
  bool choose_among_rows(Index most);
  bool choose_pivots(MatrixView candidates, Index most);
  void fill_column(Index k, const double* x, double* factor) const;

  const KernelSample* sample_;
  Vector caps_;    // the largest distance that each column can give
  Matrix pivots_;  // one per row
  Matrix roots_;   // column k is the row of F at pivot k
};

}  // namespace npmc
