#include "hsic/gram_factor.hpp"

#include "support/linalg.hpp"
#include "support/parallel.hpp"
#include "support/simd.hpp"
#include "support/sort.hpp"

namespace npmc {
namespace {

// Rows are taken this many at a time, which keeps their part of F in the nearest cache.
constexpr int kFactorPacks = 8;
constexpr Index kFactorBlock = kFactorPacks * Pack::kSize;
constexpr Index kFewestFactoredRows = 512;
// One column that spans no more kernel widths than this takes its pivots from a grid.
constexpr double kWidestGrid = 24;
// Centring leaves about this much of a Gram matrix at the least, or kResidual is not small beside
// what it leaves.
constexpr double kLeastKernelSpread = 1e-3;

// Candidates are explained this much better than all rows must be, so that few rounds are needed.
constexpr double kCandidateMargin = 5;
constexpr int kMostRounds = 8;

// Chebyshev points, several to each pivot that the interval needs.
Matrix grid_over(double low, double high) {
  Matrix grid(round_up(96 + 8 * static_cast<Index>(high - low), 32), 1);
  for (Index k = 0; k < grid.rows(); ++k)
    grid(k, 0) = low + (high - low) * square(std::sin(kPi / 2 * k / (grid.rows() - 1)));
  return grid;
}

// One block of rows, made whole by repeating the last.
void copy_block(MatrixView x, Index first, double* block) {
  for (Index j = 0; j < x.cols(); ++j) {
    for (Index i = 0; i < kFactorBlock; ++i) *block++ = x(std::min(first + i, x.rows() - 1), j);
  }
}

}  // namespace

GramFactor::GramFactor(const KernelSample& sample) : sample_(&sample), caps_(sample.x.cols()) {
  for (Index j = 0; j < caps_.size(); ++j) caps_[j] = sample.categorical[j] ? 1 : kInfinity;
}

std::optional<GramFactor> GramFactor::of(const KernelSample& sample, Index most) {
  const MatrixView& x = sample.x;
  if (x.rows() < kFewestFactoredRows) return {};
  GramFactor factor(sample);
  const double low = x.col(0).minCoeff(), high = x.col(0).maxCoeff();
  const bool on_grid = x.cols() == 1 && !sample.categorical[0] && high - low <= kWidestGrid;
  const bool found =
      on_grid ? factor.choose_pivots(grid_over(low, high), most) : factor.choose_among_rows(most);
  if (!found || factor.rank() < 2 || factor.bound(1) < kLeastKernelSpread) return {};
  return factor;
}

// Takes the pivots from a few of the rows, and again with those that they explain least, until
// they explain all. A high rank thus shows at little cost.
bool GramFactor::choose_among_rows(Index most) {
  const MatrixView& x = sample_->x;
  const Index n = x.rows(), batch = std::min(n, 2 * most);
  Indices candidates(batch);
  for (Index i = 0; i < batch; ++i) candidates[i] = i * n / batch;
  Vector left(n);
  for (int round = 0; round < kMostRounds; ++round) {
    if (!choose_pivots(take_rows(x, candidates), most)) return false;
    if (batch == n) return true;
    parallel_spans(n, 256, 0.05 * n * square(rank()), [&](Index first, Index last) {
      const Matrix factor = rows(first, last - first);
      auto part = left.segment(first, last - first).array();
      part = 1;
      for (Index k = 0; k < rank(); ++k) part -= factor.col(k).array().square();
      part = part.abs();
    });
    if (left.maxCoeff() <= kResidual) return true;
    const Indices order = stable_order(left);
    for (Index i = n - batch; i < n; ++i) {
      if (left[order[i]] > kResidual / kCandidateMargin) candidates.push_back(order[i]);
    }
  }
  return false;
}

// Column k of F for one block of rows, from its columns before k.
void GramFactor::fill_column(Index k, const double* x, double* factor) const {
  Pack values[kFactorPacks];
  for (Pack& each : values) each = 0.0;
  for (Index j = 0; j < caps_.size(); ++j, x += kFactorBlock) {
    const Pack pivot = pivots_(k, j), cap = caps_[j];
    NPMC_UNROLL
    for (int p = 0; p < kFactorPacks; ++p)
      values[p] += min(square(Pack::load(x + p * Pack::kSize) - pivot), cap);
  }
  NPMC_UNROLL
  for (int p = 0; p < kFactorPacks; ++p) values[p] = decay(values[p]);
  const double* roots = &roots_(0, k);
  for (Index j = 0; j < k; ++j, factor += kFactorBlock) {
    NPMC_UNROLL
    for (int p = 0; p < kFactorPacks; ++p)
      values[p] = mul_sub(Pack::load(factor + p * Pack::kSize), roots[j], values[p]);
  }
  const Pack inverse = 1 / roots[k];
  NPMC_UNROLL
  for (int p = 0; p < kFactorPacks; ++p) (values[p] * inverse).store(factor + p * Pack::kSize);
}

// Each pivot is the candidate that those before it explain least. False if `most` are too few.
bool GramFactor::choose_pivots(MatrixView candidates, Index most) {
  const Index blocks = ceil_div(candidates.rows(), kFactorBlock);
  Matrix x(kFactorBlock * caps_.size(), blocks), factor(kFactorBlock * most, blocks);
  for (Index b = 0; b < blocks; ++b) copy_block(candidates, b * kFactorBlock, &x(0, b));
  Vector left = Vector::Ones(blocks * kFactorBlock);
  pivots_.resize(most, caps_.size());
  roots_.resize(most, most);
  Index k = 0;
  for (Index row; left.head(candidates.rows()).maxCoeff(&row) > kResidual / kCandidateMargin; ++k) {
    if (k == most) return false;
    pivots_.row(k) = candidates.row(row);
    for (Index j = 0; j < k; ++j)
      roots_(j, k) = factor(j * kFactorBlock + row % kFactorBlock, row / kFactorBlock);
    roots_(k, k) = std::sqrt(left[row]);
    parallel_spans(blocks, 64, 0.2 * left.size() * (k + 10), [&](Index first, Index last) {
      for (Index b = first; b < last; ++b) {
        fill_column(k, &x(0, b), &factor(0, b));
        const double* column = &factor(k * kFactorBlock, b);
        for (Index i = 0; i < kFactorBlock; ++i) left[b * kFactorBlock + i] -= square(column[i]);
      }
    });
    left[row] = 0;
  }
  pivots_ = Matrix(pivots_.topRows(k));
  return true;
}

Matrix GramFactor::rows(Index first, Index count) const {
  Matrix result(count, rank()), x(kFactorBlock, caps_.size()), factor(kFactorBlock, rank());
  for (Index start = 0; start < count; start += kFactorBlock) {
    copy_block(sample_->x, first + start, x.data());
    for (Index k = 0; k < rank(); ++k) fill_column(k, x.data(), factor.data());
    const Index kept = std::min(kFactorBlock, count - start);
    result.middleRows(start, kept) = factor.topRows(kept);
  }
  return result;
}

}  // namespace npmc
