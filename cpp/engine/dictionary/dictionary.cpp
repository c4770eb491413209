#include "engine/dictionary/dictionary.hpp"

#include "engine/table/knots.hpp"

namespace npmc {
namespace {

// A column has between the root of the rows and twice that in pieces, up to this.
constexpr Index kMostPieces = 512;
// Beyond so many bytes the cross-products are forgotten. Each also takes about the second to file.
constexpr Index kMostHeld = Index{1} << 28, kBytesPerEntry = 200;
// So many terms share a pass over the rows.
constexpr Index kTermsPerPass = 12;

SparseRows rows_of_term(const Tensor& term, Index first, Index size, const RowWeights& weights) {
  SparseRows rows(first, size, term.entries(), weights);
  rows.add(term, 0);
  return rows;
}

}  // namespace

const BinnedColumn& Dictionary::column(Index place) const {
  return *columns_[place].get([&] {
    const CanonicalTable& table = sample.table;
    const RowRuns& runs = table.sorted(place).runs;
    Index pieces = 2;
    while (pieces < kMostPieces && pieces * pieces < rows()) pieces *= 2;
    const Index count = table.is_nominal(place) ? runs.count() : pieces + 1;
    auto binned = std::make_unique<BinnedColumn>(table.column(place),
                                                 knots_along(table.column(place), runs, count));
    if (!sample.clusters.empty())
      binned->clumping = std::max(
          0.0, sample.clusters.clumping((table.column(place).array() - binned->mean).matrix()));
    return binned;
  });
}

std::vector<Dictionary::Products> Dictionary::products(
    const Tensor& term, const std::vector<const Tensor*>& others) const {
  std::vector<Products> found(others.size());
  Indices missing;
  double cost = 0;
  const Tensor::Key own = term.key();
  {
    const std::lock_guard lock(mutex_);
    for (Index k = 0; k < length(others); ++k) {
      if (const auto entry = known_.find({others[k]->key(), own}); entry != known_.end()) {
        found[k] = entry->second;
      } else if (const auto turned = known_.find({own, others[k]->key()}); turned != known_.end()) {
        found[k] = std::make_shared<Matrix>(turned->second->transpose());
      } else {
        missing.push_back(k);
        cost += rows() * (2.0 + term.entries()) * others[k]->entries();
      }
    }
  }
  parallel_spans(length(missing), kTermsPerPass, cost, [&](Index start, Index end) {
    // The others' functions are numbered through, so that one loop serves them all.
    Indices starts{0};
    Index entries = 0;
    for (Index k = start; k < end; ++k)
      starts.push_back(starts.back() + others[missing[k]]->size()),
          entries += others[missing[k]]->entries();
    Matrix sums = Matrix::Zero(starts.back(), term.size());
    for (Index first = 0; first < rows(); first += kBlockRows) {
      if (first % (64 * kBlockRows) == 63 * kBlockRows) checkpoint();
      const Index size = std::min(kBlockRows, rows() - first);
      SparseRows block(first, size, entries, sample.weights);
      for (Index k = start; k < end; ++k) block.add(*others[missing[k]], starts[k - start]);
      block.add_products(rows_of_term(term, first, size, sample.weights), sums);
    }
    for (Index k = start; k < end; ++k)
      found[missing[k]] =
          std::make_shared<Matrix>(sums.middleRows(starts[k - start], others[missing[k]]->size()));
  });
  const std::lock_guard lock(mutex_);
  if (held_ > kMostHeld) known_.clear(), held_ = 0;
  for (const Index k : missing) {
    known_[{others[k]->key(), own}] = found[k];
    held_ += found[k]->size() * Index{sizeof(double)} + kBytesPerEntry;
  }
  return found;
}

Vector Dictionary::products(const Tensor& term, const Vector& values) const {
  const auto add = [&](Index first, Index size, Matrix& sums) {
    rows_of_term(term, first, size, sample.weights).add_to(sums, values.segment(first, size));
  };
  return sum_over_blocks(rows(), 3.0 * term.entries(), Matrix(Matrix::Zero(1, term.size())), add)
      .transpose();
}

}  // namespace npmc
