// What all the hypotheses about a large table share: its binned columns, and the cross-products of
// the terms that any of them has used. Those come from one sparse pass over the rows, whatever the
// size of the bases (Li and Wood, 2020).
#pragma once

#include <unordered_map>

#include "engine/dictionary/tensor.hpp"
#include "engine/table/sample.hpp"
#include "support/memo.hpp"

namespace npmc {

struct TensorFit;

class Dictionary {
 public:
  using Products = std::shared_ptr<const Matrix>;

  // It keeps so many regressions of tested columns, for the tests of other responses.
  explicit Dictionary(const Observations& data, Index kept_fits = 0)
      : sample(data),
        whole_fits(data.responses.size()),
        own_fits(kept_fits),
        columns_(data.table.columns()) {}

  Index rows() const { return sample.table.rows(); }
  const BinnedColumn& column(Index place) const;
  // Of the term with each of the others: a row per function of that one.
  std::vector<Products> products(const Tensor& term,
                                 const std::vector<const Tensor*>& others) const;
  // Of the term with values.
  Vector products(const Tensor& term, const Vector& values) const;

  const Observations& sample;
  // Of each response on all the columns. Other searches for it start from those terms.
  std::vector<Lazy<std::shared_ptr<const TensorFit>>> whole_fits;
  // By the null columns, and a hash of the values.
  Memo<std::pair<Indices, std::uint64_t>, std::shared_ptr<const TensorFit>> own_fits;

 private:
  using Pair = std::pair<Tensor::Key, Tensor::Key>;
  struct Hash {
    std::size_t operator()(const Pair& pair) const {
      std::uint64_t mixed = 0;
      for (int k = 0; k < 3; ++k)
        mixed = ((mixed + pair.first[k]) * 0x9E3779B1u + pair.second[k]) * 0x85EBCA6Bu;
      return static_cast<std::size_t>(mixed);
    }
  };

  std::vector<Lazy<std::unique_ptr<BinnedColumn>>> columns_;
  mutable std::mutex mutex_;
  mutable std::unordered_map<Pair, Products, Hash> known_;
  mutable Index held_ = 0;  // bytes
};

}  // namespace npmc
