#include "engine/common_causes/running_fit.hpp"

#include <Eigen/Jacobi>

#include "engine/directions/subspace.hpp"
#include "support/linalg.hpp"

namespace npmc {

// The share of a column's squared length that it must add, and of the variance that is always left.
constexpr double kLeastShare = 1e-7;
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

RunningFit::Trial RunningFit::trial(Matrix columns) const {
  const auto held = basis.leftCols(rank());
  work += columns.size() * (6 + 0.1 * (2 * rank() + columns.cols()));
  const double size = columns.colwise().squaredNorm().minCoeff();
  add_tall_product(held, -tall_cross(held, columns), columns);
  const OrderedCholesky factor(tall_cross(columns, columns), kLeastShare, kLeastShare * size);
  const Matrix white = factor.whiten(tall_cross(columns, residuals));
  Trial found{Vector::Zero(columns.cols()), factor.unwhiten(white), {}};
  for (Index k = 0; k < factor.rank(); ++k) found.gains[factor.kept()[k]] = square(white(k, 0));
  found.fitted = product(columns, found.coefficients);
  return found;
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

void RunningFit::add(const Matrix& columns, Index owner) {
  for (Index k = 0; k < columns.cols() && rank() < basis.cols(); ++k) {
    const Index j = rank();
    const Vector rest = orthogonal_part(columns.col(k), basis.leftCols(j));
    if (rest.squaredNorm() <= kLeastShare * columns.col(k).squaredNorm()) continue;
    basis.col(j) = rest.normalized();
    factor_.col(j).setZero();
    factor_.col(j).head(j + 1) = cross(basis.leftCols(j + 1), columns.col(k));
    residuals -= basis.col(j).dot(residuals) * basis.col(j);
    owners_.push_back(owner);
  }
}

// Givens rotations move a column's own direction to the end, from where it returns to the
// residuals.
void RunningFit::remove(Index owner) {
  for (Index k = rank() - 1; k >= 0; --k) {
    if (owners_[k] != owner) continue;
    owners_.erase(owners_.begin() + k);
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
