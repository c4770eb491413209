// A model's own correlations as the metric of the test. Its residuals and its design come whitened,
// and every look is whitened alike, so that the score is D' V^-1 r.
#pragma once

#include "engine/directions/subspace.hpp"

namespace npmc {

struct SparseColumns {
  Eigen::VectorX<Index> starts, rows;  // of each column's entries
  Vector entries;
};

// A root of an inverse correlation matrix: I + L R'. It is empty if the rows are uncorrelated.
struct InverseRoot {
  SparseColumns left, right;

  bool empty() const { return left.starts.size() == 0; }
  Matrix times(const Matrix& columns) const;
};

class Whitened : public Subspace {
 public:
  // Keeps a reference to the root. What is added must be whitened already.
  explicit Whitened(const InverseRoot& root) : root_(root) {}

  Residualised residualise(const Blockwise& columns, const Vector& residuals) const override {
    return Subspace::residualise(
        root_.empty() ? columns : Blockwise::of(root_.times(columns.whole())), residuals);
  }

 private:
  const InverseRoot& root_;
};

}  // namespace npmc
