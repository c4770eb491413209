#include "engine/dictionary/dictionary.hpp"

#include "engine/table/knots.hpp"

namespace npmc {
namespace {

// A column has between the root of the rows and twice that in pieces, up to this.
constexpr Index kMostPieces = 512;
// So many terms share a pass over the rows.
constexpr Index kTermsPerPass = 12;

}  // namespace

const BinnedColumn& Dictionary::column(Index place) const {
  return *columns_[place].get([&] {
    const CanonicalTable& table = sample.table;
    const RowRuns& runs = table.sorted(place);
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

KnownProducts& Dictionary::home_of(const Tensor& a, const Tensor& b) const {
  if (a.owned && b.owned) return (a.key() < b.key() ? b : a).owned->products;
  return a.owned ? a.owned->products : b.owned ? b.owned->products : known_;
}

Matrix Dictionary::products(const Tensor& term, const std::vector<const Tensor*>& others) const {
  Indices tops{0}, missing;
  for (const Tensor* other : others) tops.push_back(tops.back() + other->size());
  Matrix found(tops.back(), term.size());
  const auto block_of = [&](Index k) { return found.middleRows(tops[k], tops[k + 1] - tops[k]); };
  const Tensor::Key own = term.key();
  double cost = 0;
  for (Index k = 0; k < length(others);) {
    const KnownProducts& home = home_of(term, *others[k]);
    const auto reading = home.lock();
    for (; k < length(others) && &home_of(term, *others[k]) == &home; ++k) {
      if (home.read(others[k]->key(), own, block_of(k))) continue;
      missing.push_back(k);
      cost += rows() * (1.0 + 0.5 * term.entries()) * others[k]->entries();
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
      SparseRows block(first, size, entries, sample.weights),
          alone(first, size, term.entries(), sample.weights);
      for (Index k = start; k < end; ++k) block.add(*others[missing[k]], starts[k - start]);
      alone.add(term, 0);
      block.add_products(alone, sums);
    }
    for (Index k = start; k < end; ++k) {
      const Tensor& other = *others[missing[k]];
      block_of(missing[k]) = sums.middleRows(starts[k - start], other.size());
      home_of(term, other).keep(other.key(), own, block_of(missing[k]));
    }
  });
  return found;
}

Vector Dictionary::products(const Tensor& term, const Vector& values) const {
  const auto add = [&](Index first, Index size, Matrix& sums) {
    SparseRows block(first, size, term.entries(), sample.weights);
    block.add(term, 0);
    block.add_to(sums, values.segment(first, size));
  };
  return sum_over_blocks(rows(), 3.0 * term.entries(), Matrix(Matrix::Zero(1, term.size())), add)
      .transpose();
}

}  // namespace npmc
