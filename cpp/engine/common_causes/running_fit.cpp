#include "engine/common_causes/running_fit.hpp"

#include <Eigen/Jacobi>
#include <utility>

#include "engine/directions/nuisance.hpp"
#include "support/linalg.hpp"
#include "support/turn.hpp"

namespace npmc {

// The share of a column's squared length that it must add, and of the variance that is always left.
constexpr double kLeastShare = 1e-7;
// One projection is exact enough for a column that keeps this share.
constexpr double kSafeShare = 0.1;
constexpr Index kMostCauseColumns = 128;
// What a search may cost: so much, and so much a row. That is enough for a tree of 16 leaves. An
// intricate table would take any amount.
constexpr double kCauseBudget = 15e6, kCauseBudgetPerRow = 10'000;

RunningFit::RunningFit(const Vector& values, const Clusters& clusters, Index every)
    : stride(every),
      residuals(on_grid(values, stride)),
      basis(residuals.size(), std::min(residuals.size() / 2, kMostCauseColumns)),
      budget(kCauseBudget + kCauseBudgetPerRow * residuals.size()),
      values_(residuals),
      low_(values_.minCoeff()),
      high_(values_.maxCoeff()),
      is_binary_((values_.array() == low_ || values_.array() == high_).all()),
      factor_(basis.cols(), basis.cols()) {
  Indices labels;
  for (Index i = stride / 2; i < length(clusters.labels()); i += stride)
    labels.push_back(clusters.of(i));
  clusters_ = labels;
}

bool RunningFit::is_exact() const { return noise() <= kLeastShare; }

double RunningFit::noise(double gain) const {
  return std::max((residuals.squaredNorm() - gain) / (residuals.size() - rank()), kLeastShare);
}

double RunningFit::binary_variance(const Vector& fitted, const Vector& weights) const {
  if (!is_binary_ || weights.sum() == 0) return 0;
  const auto mean = (values_ - residuals + fitted).array();
  return ((mean - low_) * (high_ - mean)).max(0).matrix().dot(weights) / weights.sum();
}

RunningFit::Sums RunningFit::sums_of(const Blockwise& columns, const Sums& known) const {
  const Index count = columns.count, old = known.along.size(), fresh = count - old;
  const auto add_rows = [&](Index first, Index size, Sums& sums) {
    const Matrix block = columns.block(first, size);
    const auto own = block.rightCols(fresh);
    add_small_cross(basis.block(first, 0, size, rank()), own, sums.held.rightCols(fresh));
    add_small_cross(block, own, sums.gram.rightCols(fresh), old == 0);
    add_small_cross(own, residuals.segment(first, size), sums.along.tail(fresh));
  };
  Sums sums = sum_over_blocks(
      columns.rows, 0.1 * fresh * (rank() + count),
      Sums{Matrix::Zero(rank(), count), Matrix::Zero(count, count), Vector::Zero(count)}, add_rows);
  if (old == 0) return sums;
  sums.held.leftCols(old) = known.held, sums.along.head(old) = known.along;
  sums.gram.topLeftCorner(old, old) = known.gram;
  sums.gram.bottomLeftCorner(fresh, old) = sums.gram.topRightCorner(old, fresh).transpose();
  return sums;
}

RunningFit::Trial RunningFit::trial(const Sums& sums) const {
  const Index count = sums.along.size();
  work += residuals.size() * count * (6 + 0.1 * (2 * rank() + count));
  const Whitening own =
      whitening_of(sums.gram - tall_cross(sums.held, sums.held), sums.gram.diagonal().cwiseSqrt());
  const Vector white = tall_cross(own.coefficients, sums.along);
  Trial found{Vector::Zero(count), product(own.coefficients, white), {}};
  for (Index k = 0; k < white.size(); ++k) found.gains[own.sources[k]] = square(white[k]);
  found.held = product(sums.held, found.coefficients);
  return found;
}

Vector RunningFit::fitted(const Blockwise& columns, const Trial& trial) const {
  Vector sum = Vector::Zero(columns.rows);
  for_each_block(columns.rows, 0.5 * columns.count, [&](Index first, Index size) {
    add_small_product(columns.block(first, size), trial.coefficients, sum.segment(first, size));
  });
  add_tall_product(basis.leftCols(rank()), -trial.held, sum);
  return sum;
}

// A sum with the skewness g has the tail of a Poisson count: its squared z score shrinks by
// 2 ((1 + u) ln(1 + u) - u) / u^2 at u = g z (Bennett, 1962). Clusters divide the rows by
// Moulton's factor. The choice of the term has spent some rows, which matters where they are few.
double RunningFit::evidence(const Vector& fitted) const {
  const double gain = fitted.squaredNorm(), rest = noise(gain);
  // The squared score under sign flips is at most the number of rows or clusters that carry the
  // gain. A term on fewer would learn the exceptions by heart, and those are what tells a column
  // from the others.
  Vector parts = fitted.cwiseProduct(residuals);
  if (!clusters_.empty()) parts = clusters_.sums(parts).col(0);
  if (!(gain > kLeastShare) || square(gain) < unit * parts.squaredNorm()) return 0;
  const Vector left = residuals - fitted;
  const double u = left.array().cube().mean() * fitted.array().cube().sum() / (gain * square(rest));
  const double tail = u > 1e-3 ? 2 * ((1 + u) * std::log1p(u) - u) / square(u) : 1;
  const double shared =
      clusters_.empty() ? 0 : clusters_.clumping(fitted) * clusters_.correlation(left);
  const double rows = left.size() / (1 + std::max(0.0, shared));
  if (2 * rank() > rows) return 0;
  return std::max(0.0, rows - rank() - part()) * std::log(noise() / rest) * tail;
}

// Gram-Schmidt, against the earlier basis for all the columns at once. A column that loses most of
// its length is projected again (Rutishauser, 1967).
void RunningFit::add(Matrix columns, Index owner) {
  const Index before = rank();
  const Vector sizes = columns.colwise().squaredNorm();
  const Matrix held = tall_cross(basis.leftCols(before), columns);
  add_tall_product(basis.leftCols(before), -held, columns);
  for (Index k = 0; k < columns.cols() && rank() < basis.cols(); ++k) {
    const Index j = rank();
    auto rest = columns.col(k);
    const auto project = [&](Index first) {
      const Vector along = tall_cross(basis.middleCols(first, j - first), rest);
      add_tall_product(basis.middleCols(first, j - first), -along, rest);
      factor_.col(j).segment(first, j - first) += along;
      return rest.squaredNorm();
    };
    factor_.col(j).setZero(), factor_.col(j).head(before) = held.col(k);
    double size = project(before);
    if (size <= kLeastShare * sizes[k]) continue;
    if (size < kSafeShare * sizes[k]) size = project(0);
    basis.col(j) = rest * (1 / (factor_(j, j) = std::sqrt(size)));
    residuals -= basis.col(j).dot(residuals) * basis.col(j);
    owners_.push_back(owner), ++version_;
  }
}

const Matrix& RunningFit::turned_basis() const {
  if (std::exchange(turned_version_, version_) == version_) return turned_;
  turned_.resize(round_up(rank(), Pack::kSize), basis.rows());
  for_each_block(basis.rows(), 0.5 * rank(), [&](Index first, Index size) {
    write_turned(basis.block(first, 0, size, rank()), turned_.middleCols(first, size));
  });
  return turned_;
}

// Givens rotations move a column's own direction to the end, from where it returns to the
// residuals.
void RunningFit::remove(Index owner) {
  for (Index k = rank() - 1; k >= 0; --k) {
    if (owners_[k] != owner) continue;
    owners_.erase(owners_.begin() + k), ++version_;
    for (Index j = k; j < rank(); ++j) {
      factor_.col(j) = factor_.col(j + 1);
      Eigen::JacobiRotation<double> turn;
      turn.makeGivens(factor_(j, j), factor_(j + 1, j));
      factor_.middleCols(j, rank() + 1 - j).applyOnTheLeft(j, j + 1, turn.adjoint());
      basis.applyOnTheRight(j, j + 1, turn);
    }
    residuals += basis.col(rank()).dot(values_) * basis.col(rank());
  }
}

}  // namespace npmc
