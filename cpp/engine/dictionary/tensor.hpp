// A term of the dictionary, the product of bases along one to three columns, and the sparse rows of
// some terms' design. The passes take any number of columns.
#pragma once

#include <array>

#include "engine/dictionary/binned_column.hpp"
#include "engine/directions/blockwise.hpp"
#include "engine/table/row_weights.hpp"

namespace npmc {

struct Tensor {
  using Key = std::array<std::uint64_t, 3>;

  std::vector<const Margin*> axes;
  std::shared_ptr<const BinnedColumn> owned{};  // a column that is not the table's

  Key key() const;
  Index size() const;     // functions
  Index entries() const;  // of a row
  bool is_line() const { return axes.size() == 1 && axes[0]->form == Margin::kLine; }
};

// A block of rows of a design: a column here for each entry of a row.
class SparseRows {
 public:
  SparseRows(Index first, Index size, Index entries, const RowWeights& row_weights)
      : row_weights_(row_weights), first_(first), where_(size, entries), weights_(size, entries) {}

  // The term's functions are numbered from `start`.
  void add(const Tensor& term, Index start);

  // Both have a row per column of `values`, padded to whole packs, and a column per function.
  void add_to(Matrix& sums, MatrixView values) const;
  void subtract(const Matrix& coefficients, Block values) const;
  // sums(i, j) += the products of function i here and function j there.
  void add_products(const SparseRows& other, Matrix& sums) const;

  static Index padded(Index count) { return count == 1 ? 1 : round_up(count, Pack::kSize); }

 private:
  const RowWeights& row_weights_;
  Index first_, filled_ = 0;
  Eigen::MatrixXi where_;
  Matrix weights_;
};

}  // namespace npmc
