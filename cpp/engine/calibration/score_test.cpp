#include "engine/calibration/score_test.hpp"

#include "engine/calibration/few_rows.hpp"
#include "engine/table/canonical_table.hpp"
#include "support/distributions.hpp"
#include "support/linalg.hpp"
#include "support/parallel.hpp"

namespace npmc {
namespace {

// Sign flips assume symmetric errors, which matters where few rows carry a direction: ten zeros in
// a rare level would look like an effect of tiny variance. So the statistic's variance is at least
// this share of what equal variances would give. The floor fades beyond this many rows per unit of
// kurtosis.
constexpr double kVarianceFloor = 0.5, kFewRows = 30;
// A row that carries a direction alone leaves the flips nothing to vary. This share of the usual
// variance remains, for the error in the mean.
constexpr double kLeastSpread = 0.1;

// A look with a larger ln p rejects nothing, whatever its skewness.
constexpr double kWorthSkewness = -2;

// A sample that lacks the long tail understates the skewness. This factor restores the size under
// lognormal errors.
constexpr double kUnseenSkewness = 2.5;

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

// Sign flips take the errors to be symmetric. With a long tail on one side, a sample that lacks it
// has both a far mean and a small variance. This is what Hall's (1992) transformation,
// t + g t^2 / 3 + g^2 t^3 / 27 + g / 6 for a sum of skewness g, leaves of the statistic, once its
// variance is raised to the pooled one.
double share_after_skewness(MatrixView parts, VectorView along, double pooled) {
  const Vector terms = product(parts, along);
  if (terms.isZero(0)) return 1;
  const double t = along.squaredNorm() / terms.norm();
  const double g = kUnseenSkewness * terms.normalized().array().cube().sum();
  // Beyond g t = -3 the cubic would rise again.
  const double u = std::max(g * t, -3.0);
  const double kept = g < 0 ? square(std::max(0.0, 1 + u / 3 + u * u / 27 + g / (6 * t))) : 1;
  return kept * std::min(1.0, terms.squaredNorm() / along.squaredNorm() / pooled);
}

}  // namespace

ScoreTest::ScoreTest(const Vector& residuals, const Subspace& nuisance, const Clusters& clusters,
                     double step)
    : nuisance_(nuisance),
      clusters_(clusters),
      residuals_(nuisance.remove_from(residuals)),
      errors_(nuisance.leverages()),
      step_(step),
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

Score ScoreTest::score_of(MatrixView parts, VectorView along,
                          const std::function<double(double)>& tail) const {
  const double k = along.size(), statistic = along.squaredNorm(), log_p = tail(statistic);
  const double left = std::max(1 - statistic / (variance_ * freedom_), 1e-16);
  const double log_ratio_p = log_chi_square_tail(-(freedom_ - k / 2) * std::log(left), k);
  return {log_p, std::max(log_ratio_p, log_p * (1 + square(log_p / 10))),
          (statistic - k * variance_) / std::max(1 - k / freedom_, kLeastUnfitted),
          log_p < kWorthSkewness ? tail(statistic * share_after_skewness(parts, along, variance_))
                                 : log_p};
}

std::vector<Score> ScoreTest::nested(Matrix directions, const Indices& sizes,
                                     Index most_after) const {
  std::vector<Score> scores(sizes.size());
  if (variance_ == 0 || directions.cols() == 0) return scores;
  const Vector along = tall_cross(directions, residuals_);
  // A response on a grid, as a binary one is, hides the variance of rounding (Sheppard, 1898).
  const double least_variance = std::max(square(step_) / 12, 1e-28 * variance_);
  Index done = 0;
  for (; directions.rows() < kManyRows && done < length(sizes) && sizes[done] <= most_after;
       ++done) {
    const Index k = sizes[done];
    if (k == 0 || k >= freedom_) continue;
    const FewRowsTest test(directions.leftCols(k), residuals_, nuisance_, clusters_,
                           least_variance);
    scores[done] = score_of(test.parts(), along.head(k), [&](double q) { return test.log_p(q); });
  }
  if (done == length(sizes)) return scores;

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

  for (Index b = done; b < length(sizes); ++b) {
    const Index k = sizes[b];
    if (k == 0) continue;
    if (b && k == sizes[b - 1]) {
      scores[b] = scores[b - 1];
      continue;
    }
    Cumulants moments = under_flips(parts.leftCols(k), gram.topLeftCorner(k, k));
    double &mean = moments.mean, &variance = moments.variance, &third = moments.third;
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
    scores[b] = score_of(parts.leftCols(k), along.head(k), [&](double statistic) {
      return log_bounded_tail((statistic - mean) / deviation, third / (variance * deviation),
                              (variance_ * freedom_ - mean) / deviation);
    });
  }
  return scores;
}

}  // namespace npmc
