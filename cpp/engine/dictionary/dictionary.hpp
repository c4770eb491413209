// What all the hypotheses about a large table share: its binned columns, and the cross-products of
// the terms that any of them has used. Those come from one sparse pass over the rows, whatever the
// size of the bases (Li and Wood, 2020).
#pragma once

#include "engine/dictionary/sparse_rows.hpp"
#include "engine/table/sample.hpp"
#include "support/memo.hpp"

namespace npmc {

struct TensorFit;
class TensorSpace;

class Dictionary {
 public:
  // It keeps so many regressions of tested columns, for the tests of other responses.
  explicit Dictionary(const Observations& data, Index kept_fits = 0)
      : sample(data),
        whole_fits(data.responses.size()),
        own_fits(kept_fits),
        plain_spaces(data.responses.size() > 1 ? kKeptSpaces : 0),
        columns_(data.table.columns()) {}

  Index rows() const { return sample.table.rows(); }
  const BinnedColumn& column(Index place) const;
  // Of the term with the others: a row per function of theirs.
  Matrix products(const Tensor& term, const std::vector<const Tensor*>& others) const;
  // Of the term with values.
  Vector products(const Tensor& term, const Vector& values) const;

  const Observations& sample;
  // Of each response on all the columns. Other searches for it start from those terms.
  std::vector<Lazy<std::shared_ptr<const TensorFit>>> whole_fits;
  // By the null columns, and a hash of the values.
  Memo<std::pair<Indices, std::uint64_t>, std::shared_ptr<const TensorFit>> own_fits;
  // By their columns. The classes of a response share them.
  Memo<Indices, std::shared_ptr<const TensorSpace>> plain_spaces;

 private:
  // Enough for the models that a few threads are at.
  static constexpr Index kKeptSpaces = 8;

  KnownProducts& home_of(const Tensor& a, const Tensor& b) const;

  std::vector<Lazy<std::unique_ptr<BinnedColumn>>> columns_;
  mutable KnownProducts known_;
};

}  // namespace npmc
