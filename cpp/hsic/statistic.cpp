#include "hsic/statistic.hpp"

#include "hsic/pairs.hpp"
#include "support/linalg.hpp"
#include "support/parallel.hpp"
#include "support/tall.hpp"

namespace npmc {
namespace {

constexpr Index kFactorTile = 64, kFactorSpan = 16 * kFactorTile, kFactorParts = 16;
// The columns of G that are multiplied at a time.
constexpr Index kFactorPanel = 4;

// A factor takes time n rank^2. Beyond these ranks the pairs take less.
Index rank_for_one_use(const KernelSample& sample) {
  return std::min<Index>(1024, static_cast<Index>(3 * std::sqrt(sample.x.rows())));
}

// This one is also stored, in no more than 1 GB or 128 columns.
Index rank_for_reuse(const KernelSample& sample) {
  const Index n = sample.x.rows();
  return std::min(n / 4, std::clamp<Index>((1 << 27) / n, 128, 1024));
}

// Writes the given rows of F as the columns of a tile.
using FillTile = std::function<void(Index first, Index count, Matrix& tile)>;

double from_factors(const GramFactor& f, const FillTile& fill, const GramFactor& g, Index n) {
  // The columns of both factors shrink fast, so most products of two are negligible.
  const double negligible = 0.1 * GramFactor::kResidual * f.bound(1) * g.bound(1);
  const Index height = round_up(f.rank(), kProductRows);
  Indices needed;
  for (Index j = 0; j < g.rank(); j += kFactorPanel) {
    Index i = 1;
    while (i < f.rank() && f.bound(i) * g.bound(j) > negligible) ++i;
    needed.push_back(round_up(i, kProductRows));
  }

  // F'G, with the sums of F's columns to its right and those of G's below it.
  const Index spans = ceil_div(n, kFactorSpan);
  std::vector<Matrix> parts(std::min(spans, kFactorParts), Matrix::Zero(height + 1, g.rank() + 1));
  parallel_for(length(parts), 0.1 * n * square(f.rank() + g.rank()), [&](Index part) {
    Matrix &sums = parts[part], tile = Matrix::Zero(height, kFactorTile);
    const Matrix ones = Matrix::Ones(kFactorTile, 1);
    for (Index start = part * kFactorSpan; start < n; start += length(parts) * kFactorSpan) {
      checkpoint();
      for (Index first = start; first < std::min(start + kFactorSpan, n); first += kFactorTile) {
        const Index count = std::min(kFactorTile, n - first);
        const Matrix other = g.rows(first, count);
        fill(first, count, tile);
        for (Index j = 0; j < g.rank(); j += kFactorPanel) {
          const Index rows = needed[j / kFactorPanel], width = std::min(kFactorPanel, g.rank() - j);
          add_small_product(tile.topLeftCorner(rows, count), other.middleCols(j, width),
                            sums.block(0, j, rows, width));
        }
        add_small_product(tile.leftCols(count), ones.topRows(count),
                          sums.topRightCorner(height, 1));
        for (Index j = 0; j < g.rank(); ++j) sums(height, j) += other.col(j).sum();
      }
    }
  });
  Matrix& sums = parts[0];
  for (Index part = 1; part < length(parts); ++part) sums += parts[part];
  double total = 0;
  for (Index j = 0; j < g.rank(); ++j) {
    for (Index i = 0; i < needed[j / kFactorPanel]; ++i)
      total += square(sums(i, j) - sums(i, g.rank()) * sums(height, j) / n);
  }
  return total / square<double>(n);
}

}  // namespace

double hsic(const KernelSample& first, const KernelSample& second) {
  const std::optional<GramFactor> f = GramFactor::of(first, rank_for_one_use(first));
  const std::optional<GramFactor> g =
      f ? GramFactor::of(second, rank_for_one_use(second)) : std::nullopt;
  if (!g) return hsic_by_pairs(first, second);
  const auto fill = [&](Index start, Index count, Matrix& tile) {
    tile.topLeftCorner(f->rank(), count) = f->rows(start, count).transpose();
  };
  return from_factors(*f, fill, *g, first.x.rows());
}

Resampled::Resampled(const KernelSample& sample)
    : sample_(sample), factor_(GramFactor::of(sample, rank_for_reuse(sample))) {
  if (!factor_) return;
  by_row_.resize(factor_->rank(), sample.x.rows());
  const double cost = 0.1 * by_row_.size() * by_row_.rows();
  parallel_spans(by_row_.cols(), kFactorSpan, cost, [&](Index first, Index last) {
    by_row_.middleCols(first, last - first) = factor_->rows(first, last - first).transpose();
  });
}

double Resampled::hsic(const Indices& rows, const KernelSample& second) const {
  const std::optional<GramFactor> g =
      factor_ ? GramFactor::of(second, rank_for_one_use(second)) : std::nullopt;
  if (!g) {
    const Matrix drawn = take_rows(sample_.x, rows);
    return hsic_by_pairs({drawn, sample_.categorical}, second);
  }
  const auto fill = [&](Index start, Index count, Matrix& tile) {
    for (Index i = 0; i < count; ++i)
      std::copy_n(by_row_.col(rows[start + i]).data(), by_row_.rows(), tile.col(i).data());
  };
  return from_factors(*factor_, fill, *g, length(rows));
}

}  // namespace npmc
