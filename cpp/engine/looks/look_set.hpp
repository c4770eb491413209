#pragma once

#include "engine/looks/looks.hpp"
#include "support/linalg.hpp"

namespace npmc {

template <class Items>
void normalise_weights(Items& items) {
  double total = 0;
  for (const auto& item : items) total += item.weight;
  for (auto& item : items) item.weight /= total;
}

// Looks along some columns, gathered so that one pass over the rows serves them all.
class LookSet {
 public:
  LookSet(const ScoreTest& test, const Blockwise& columns)
      : test_(test), columns_(test.residualise(columns)), coefficients_(columns.count, 0) {}

  // Orthonormalises the columns from `first` to the last of the `ends`, in order. Returns the range
  // of directions that those before each end span.
  std::vector<Range> nest(Index first, const Indices& ends) {
    const Index count = ends.back() - first, start = coefficients_.cols();
    const Whitening found = whitening_of(columns_.gram.block(first, first, count, count),
                                         columns_.lengths.segment(first, count));
    coefficients_.conservativeResizeLike(
        Matrix::Zero(coefficients_.rows(), start + length(found.sources)));
    coefficients_.block(first, start, count, length(found.sources)) = found.coefficients;
    std::vector<Range> ranges;
    for (const Index end : ends)
      ranges.push_back(
          {start, std::lower_bound(found.sources.begin(), found.sources.end(), end - first) -
                      found.sources.begin()});
    return ranges;
  }

  Range alone(Index column) { return nest(column, {column + 1})[0]; }

  // An empty range is no look.
  void add(Range range, const Look& look) {
    if (range.count == 0) return;
    const bool repeats = !ranges_.empty() && ranges_.back().first == range.first &&
                         ranges_.back().count == range.count;
    if (!repeats) ranges_.push_back(range);
    pending_.emplace_back(length(ranges_) - 1, look);
  }

  // Appends the looks with their scores, and returns the first `keep` directions at variance 1.
  Matrix finish(std::vector<Look>& looks, Index keep = 0) {
    Matrix kept(columns_.left.rows, keep);
    const std::vector<Score> scores = test_.test(columns_, coefficients_, ranges_, &kept);
    for (auto& [range, look] : pending_) {
      look.score = scores[range];
      look.lean = std::copysign(1.0, coefficients_.col(ranges_[range].first).dot(columns_.along));
    }
    if (test_.keeps_fits) keep_fits();
    for (const auto& entry : pending_) looks.push_back(entry.second);
    kept *= std::sqrt(kept.rows());
    return kept;
  }

 private:
  // A look with a larger p-value cannot pass beside the others.
  static constexpr double kWorthAFit = 0.01;

  // For each partner, of the look that would predict best (Mallows, 1973).
  void keep_fits() {
    const auto merit = [&](Index k) {
      return pending_[k].second.score.size.share - pending_[k].second.score.size.chance;
    };
    Indices chosen;
    for (Index k = 0; k < length(pending_); ++k) {
      const Look& look = pending_[k].second;
      if (look.score.log_p > std::log(kWorthAFit)) continue;
      if (chosen.empty() || pending_[chosen.back()].second.partner != look.partner)
        chosen.push_back(k);
      if (merit(k) > merit(chosen.back())) chosen.back() = k;
    }
    if (chosen.empty()) return;
    Matrix slopes(coefficients_.rows(), length(chosen)),
        fits = Matrix::Zero(columns_.left.rows, length(chosen));
    for (Index k = 0; k < length(chosen); ++k) {
      const Range range = ranges_[pending_[chosen[k]].first];
      const Matrix own = coefficients_.middleCols(range.first, range.count);
      slopes.col(k) = product(own, cross(own, columns_.along));
      pending_[chosen[k]].second.directions = range.count;
    }
    for_each_block(fits.rows(), 5.0 * slopes.rows(), [&](Index first, Index size) {
      add_small_product(columns_.left.block(first, size), slopes, fits.middleRows(first, size));
    });
    for (Index k = 0; k < length(chosen); ++k)
      pending_[chosen[k]].second.fit = std::make_shared<const Vector>(fits.col(k));
  }

  const ScoreTest& test_;
  Residualised columns_;
  Matrix coefficients_;
  std::vector<Range> ranges_;
  std::vector<std::pair<Index, Look>> pending_;
};

}  // namespace npmc
