#include "null_model/features.hpp"

#include "spline/growth.hpp"
#include "support/distributions.hpp"
#include "support/linalg.hpp"
#include "support/sort.hpp"

namespace npmc {
namespace {

constexpr Index kMaxBins = 256, kMaxWaves = 64;
// The correlation with its normal scores below which a column is far from normal. A uniform column
// has 0.98, and an exponential one 0.90.
constexpr double kNearNormal = 0.95;
// With fewer distinct values than this, a spline in the column itself can take any shape.
constexpr Index kFewValues = 6;

Vector standardised(VectorView values) {
  Vector shifted = values.array() - values[0];
  shifted.array() -= shifted.mean();
  return shifted * (std::sqrt(values.size()) / shifted.norm());
}

}  // namespace

Matrix orthonormal_basis(Matrix columns) {
  Index rank = 0;
  for (Index k = 0; k < columns.cols(); ++k) {
    Vector column = columns.col(k);
    const double size = std::max(column.norm(), columns.col(0).norm());
    for (int pass = 0; pass < 2; ++pass) {
      column -= product(columns.leftCols(rank), cross(columns.leftCols(rank), column));
    }
    if (column.norm() > 1e-5 * (k ? size : 0)) columns.col(rank++) = column.normalized();
  }
  return columns.leftCols(rank);
}

Feature::Feature(VectorView values, const Indices& ranks) : bins_(values.size()) {
  const Index n = values.size(), bins = std::min(n, kMaxBins);
  const Index waves = std::min(kMaxWaves, floor_cbrt(8 * n));
  const Vector z = standardised(values);
  // Per bin: 1, z and z^2, then the cosines from the second on.
  Matrix trends = Matrix::Zero(bins, 3 + waves);
  for (Index i = 0; i < n; ++i) {
    bins_[i] = (ranks[i] + 1) * bins / (2 * n);
    trends.row(bins_[i]).head(3) += Eigen::RowVector3d(1, z[i], z[i] * z[i]);
  }
  const Eigen::ArrayXd counts = trends.col(0), roots = counts.max(1).sqrt();
  for (Index k = 0; k < waves; ++k) {
    const auto angles = Eigen::ArrayXd::LinSpaced(bins, 0.5, bins - 0.5) * (kPi * (k + 2) / bins);
    trends.col(3 + k) = counts * angles.cos();
  }
  const Matrix basis =
      orthonormal_basis(trends.array().colwise() / roots).array().colwise() / roots;
  waves_ = basis.rightCols(std::max<Index>(0, basis.cols() - 2));

  shapes_.setZero(n, kShapes);
  shapes_.col(0) = z;
  for (Index k = 1; k < shape_count(); ++k)
    shapes_.col(k) = std::sqrt(n) * waves_.col(k - 1)(bins_);
}

double Feature::nonlinear_trend(const Vector& residuals) const {
  Vector sums = Vector::Zero(waves_.rows());
  for (Index i = 0; i < residuals.size(); ++i) sums[bins_[i]] += residuals[i];
  const Vector scores = cross(waves_, sums);
  double strongest = 0;
  for (Index count = 1; count < 2 * scores.size(); count *= 2) {
    const Index used = std::min(count, scores.size());
    const double statistic = scores.head(used).squaredNorm();
    if (statistic > used)
      strongest = std::min(strongest, log_chi_square_tail(statistic, static_cast<double>(used)));
  }
  return strongest;
}

double Feature::fine_structure(const Vector& residuals) const {
  return waves_.cols() < kFewValues ? 0 : serial_structure(bins_, waves_.rows(), residuals);
}

std::vector<Feature> features_of(VectorView column, const Indices& ranks,
                                 const NormalQuantiles& quantiles) {
  std::vector<Feature> features{Feature(column, ranks)};
  const Vector scores = quantiles(ranks);
  if (standardised(scores).dot(features[0].values()) >= kNearNormal * column.size())
    return features;
  std::vector<bool> seen(quantiles.size());
  for (const Index rank : ranks) seen[rank] = true;
  if (std::count(seen.begin(), seen.end(), true) >= kFewValues)
    features.emplace_back(scores, ranks);
  return features;
}

Matrix smooth_functions(const Vector& fitted, const NormalQuantiles& quantiles, Index count) {
  const Index n = fitted.size();
  // Rounded, so that equal rows stay tied.
  Vector rounded(n);
  for (Index i = 0; i < n; ++i) rounded[i] = std::round(fitted[i] * 0x1p24 + 0.37);
  const Indices ranks = doubled_ranks(rounded);
  Matrix basis(n, 1 + std::max<Index>(2, count));
  Vector wave(n);
  for (Index i = 0; i < n; ++i) {
    basis(i, 0) = 1, basis(i, 1) = quantiles[ranks[i]], basis(i, 2) = square(basis(i, 1));
    wave[i] = std::cos(kPi * (ranks[i] + 1) / (2 * n));
  }
  // Chebyshev's recurrence.
  for (Index k = 3; k < basis.cols(); ++k) {
    const double *last = &basis(0, k - 1), *earlier = &basis(0, k == 4 ? 0 : k - 2);
    for (Index i = 0; i < n; ++i)
      basis(i, k) = k == 3 ? wave[i] : 2 * wave[i] * last[i] - earlier[i];
  }
  return basis;
}

}  // namespace npmc
