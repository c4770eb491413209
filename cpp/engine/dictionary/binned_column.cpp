#include "engine/dictionary/binned_column.hpp"

#include <atomic>

#include "engine/table/knots.hpp"

namespace npmc {

// Beyond so many rows, reading a located axis from memory is no quicker than locating it again.
constexpr Index kMostLocated = Index{1} << 16;

BinnedColumn::BinnedColumn(VectorView column, Vector knots) : knots_(std::move(knots)) {
  bin(column);
}

BinnedColumn::BinnedColumn(Vector kept, Index knot_count) : kept_(std::move(kept)) {
  // The knots come from evenly spaced rows, and the two ends.
  constexpr Index kSampled = 2048;
  for (double& value : kept_) value = std::floor(value * kTieGrid + kTieOffset) / kTieGrid;
  const Index count = std::min(kept_.size(), kSampled);
  Vector some(count + 2);
  for (Index k = 0; k < count; ++k) some[k] = kept_[(2 * k + 1) * kept_.size() / (2 * count)];
  some.tail(2) << kept_.minCoeff(), kept_.maxCoeff();
  knots_ = knots_along(some, sort_rows(some), knot_count);
  bin(kept_);
}

void BinnedColumn::bin(VectorView column) {
  static std::atomic<std::uint64_t> serial{1};
  const Index n = column.size(), count = bin_count();
  values = column.data();
  mean = accurate_mean(column);
  scale = count > 1 ? std::sqrt(n / (column.array() - mean).square().sum()) : 0;
  bins.resize(n), cells.resize(n);
  counts.setZero(count), sums.setZero(count);
  std::vector<std::uint8_t> cell_of(count);
  for (Index b = 0; b < count; ++b) cell_of[b] = static_cast<std::uint8_t>(b * kCells / count);
  bool is_on_knots = true;
  for (Index i = 0; i < n; ++i) {
    Index b = 0;
    for (Index left = count; left > 1; left -= left / 2)
      b += knots_[b + left / 2] <= values[i] ? left / 2 : 0;
    bins[i] = static_cast<std::uint16_t>(b), cells[i] = cell_of[b];
    counts[b] += 1, sums[b] += (values[i] - mean) * scale;
    is_on_knots &= values[i] == knots_[b];
  }

  const Index stride = survey_stride(n);
  for (Index i = stride / 2; i < n && stride > 1; i += stride) surveyed_cells.push_back(cells[i]);

  if (count > 1) axes_.push_back({this, serial++, Margin::kLine, 1, {}});
  for (Index pieces = 2; pieces / 2 < count - 1 || axes_.empty(); pieces *= 2) {
    const Index used = std::min(pieces, count - 1);
    if (is_on_knots && used == count - 1) {
      axes_.push_back({this, serial++, Margin::kLevels, count, {}});
      break;
    }
    Margin axis{this, serial++, Margin::kHats, used + 1, {}};
    const auto knot = [&](Index j) { return (2 * j * (count - 1) + used) / (2 * used); };
    for (Index b = 0, j = 0; b < count; ++b) {
      if (j + 1 < used && b == knot(j + 1)) ++j;
      axis.piece_of.push_back(static_cast<std::uint16_t>(j));
    }
    for (Index j = 0; j < used; ++j)
      axis.pieces.push_back({knots_[knot(j)], 1 / (knots_[knot(j + 1)] - knots_[knot(j)])});
    if (n <= kMostLocated) axis.located = std::make_unique<Lazy<Margin::Located>>();
    axes_.push_back(std::move(axis));
  }
}

const Margin& BinnedColumn::axis(Index pieces) const {
  Index level = 0;
  while ((Index{1} << level) < pieces && level + 1 < length(axes_)) ++level;
  return axes_[level];
}

}  // namespace npmc
