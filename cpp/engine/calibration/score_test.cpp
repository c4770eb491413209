#include "engine/calibration/score_test.hpp"

#include "support/distributions.hpp"
#include "support/linalg.hpp"
#include "support/parallel.hpp"

namespace npmc {
namespace {

constexpr double kLeastUnfitted = 0.05;
// Sign flips assume symmetric errors, which matters where few rows carry a direction: ten zeros in
// a rare level would look like an effect of tiny variance. So the statistic's variance is at least
// this share of what equal variances would give. The floor fades beyond this many rows per unit of
// kurtosis.
constexpr double kVarianceFloor = 0.5, kFewRows = 30;
// A row that carries a direction alone leaves the flips nothing to vary. This share of the usual
// variance remains, for the error in the mean.
constexpr double kLeastSpread = 0.1;

struct Cumulants {
  double mean, variance, third;
};

// Of |S's|^2 under random signs s, where `gram` is S'S. With A = S S', they are the trace of A,
// twice the sum of A_ij^2 over i != j, and eight times that of A_ij A_jk A_ki over distinct i, j,
// k.
Cumulants under_flips(MatrixView parts, const Matrix& gram) {
  constexpr Index kTile = 240;
  double squares = 0, mixed = 0, cubes = 0;
  for (Index first = 0; first < parts.rows(); first += kTile) {
    if (first % (16 * kTile) == 15 * kTile) checkpoint();
    const auto tile = parts.middleRows(first, std::min(kTile, parts.rows() - first));
    Matrix spread = Matrix::Zero(tile.rows(), tile.cols());
    add_tall_product(tile, gram, spread);
    // The diagonals of A and of A^2.
    Vector once = Vector::Zero(tile.rows()), twice = once;
    for (Index k = 0; k < tile.cols(); ++k) {
      once += tile.col(k).cwiseAbs2();
      twice += tile.col(k).cwiseProduct(spread.col(k));
    }
    squares += once.squaredNorm();
    mixed += once.dot(twice);
    cubes += once.dot(once.cwiseAbs2());
  }
  return {gram.trace(), 2 * (gram.squaredNorm() - squares),
          8 * (product(gram, gram).cwiseProduct(gram).sum() - 3 * mixed + 2 * cubes)};
}

double unfitted(double leverage) { return std::sqrt(std::max(1 - leverage, kLeastUnfitted)); }

}  // namespace

ScoreTest::ScoreTest(const Vector& residuals, const Subspace& nuisance, const Clusters& clusters)
    : nuisance_(nuisance),
      clusters_(clusters),
      residuals_(nuisance.remove_from(residuals)),
      errors_(nuisance.leverages()),
      freedom_(residuals.size() - nuisance.rank()) {
  const Index n = residuals.size();
  if (residuals_.norm() <= 1e-10 * residuals.norm()) residuals_.setZero();
  variance_ = residuals_.squaredNorm() / freedom_;
  kurtosis_ = n * residuals_.cwiseAbs2().squaredNorm() / square(residuals_.squaredNorm());

  // A cluster's mean has a leverage of its own, which is far above that of its rows.
  Vector means(clusters.count()), restored(clusters.count());
  if (!clusters.empty()) {
    const Matrix sums = nuisance.mapped([&](const Matrix& basis) { return clusters.sums(basis); });
    means = clusters.sums(residuals_).col(0).cwiseQuotient(clusters.sizes());
    for (Index g = 0; g < means.size(); ++g)
      restored[g] = means[g] / unfitted(sums.row(g).squaredNorm() / clusters.sizes()[g]);
  }
  for (Index i = 0; i < n; ++i) {
    const double within = residuals_[i] - (clusters.empty() ? 0 : means[clusters.of(i)]);
    errors_[i] = within / unfitted(errors_[i]) + (clusters.empty() ? 0 : restored[clusters.of(i)]);
  }
}

std::vector<Score> ScoreTest::nested(Matrix directions, const Indices& sizes) const {
  std::vector<Score> scores(sizes.size());
  if (variance_ == 0 || directions.cols() == 0) return scores;
  const Vector along = tall_cross(directions, residuals_);

  // Per size: the mean leverage of a row in the directions, weighted by itself.
  std::vector<double> crowding;
  Vector leverages = Vector::Zero(directions.rows());
  for (Index b = 0, k = 0; b < length(sizes); ++b) {
    for (; k < sizes[b]; ++k) leverages += directions.col(k).cwiseAbs2();
    crowding.push_back(leverages.squaredNorm() / std::max<Index>(k, 1));
  }
  // One row per independent unit: the directions times the errors, summed over the unit.
  for (Index k = 0; k < directions.cols(); ++k) directions.col(k).array() *= errors_.array();
  const Matrix parts = clusters_.empty() ? std::move(directions) : clusters_.sums(directions),
               gram = tall_cross(parts, parts);

  for (Index b = 0; b < length(sizes); ++b) {
    const Index k = sizes[b];
    if (k == 0) continue;
    if (b && k == sizes[b - 1]) {
      scores[b] = scores[b - 1];
      continue;
    }
    const double statistic = along.head(k).squaredNorm(), share = k / freedom_;
    auto [mean, variance, third] = under_flips(parts.leftCols(k), gram.topLeftCorner(k, k));
    const double pooled = variance_ * std::min(1.0, kFewRows * kurtosis_ * crowding[b]);
    const double least =
        std::max(2 * k * kVarianceFloor * square(pooled) * std::max(1 - crowding[b], kLeastSpread),
                 1e-6 * square(mean));
    if (variance < least) {
      // What is missing is added as a chi-square with k degrees of freedom.
      third += 8 * k * std::pow((least - variance) / (2 * k), 1.5);
      variance = least;
    }
    const double deviation = std::sqrt(variance);
    const double left = std::max(1 - statistic / (variance_ * freedom_), 1e-16);
    const double log_p =
        log_bounded_tail((statistic - mean) / deviation, third / (variance * deviation),
                         (variance_ * freedom_ - mean) / deviation);
    const double log_ratio_p = log_chi_square_tail(-(freedom_ - k / 2.0) * std::log(left), k);
    scores[b] = {log_p, std::max(log_ratio_p, log_p * (1 + square(log_p / 10))),
                 (statistic - k * variance_) / std::max(1 - share, kLeastUnfitted)};
  }
  return scores;
}

}  // namespace npmc
