#include "engine/table/features.hpp"

#include "engine/directions/subspace.hpp"
#include "spline/growth.hpp"
#include "support/distributions.hpp"
#include "support/linalg.hpp"
#include "support/sort.hpp"

namespace npmc {
namespace {

constexpr Index kMaxBins = 256, kMaxWaves = 64;
static_assert(kMaxBins <= 256, "a row's bin is a byte");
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

Feature::Feature(VectorView values, const Indices& ranks, Index place) : place_(place) {
  const Index n = values.size(), bins = std::min(n, kMaxBins);
  const Index waves = std::min(kMaxWaves, floor_cbrt(8 * n));
  const Vector z = standardised(values);
  // Per bin: 1, z and z^2, then the cosines from the second on.
  Matrix trends = Matrix::Zero(bins, 3 + waves);
  const Indices of_rows = rank_bins(ranks, bins);
  bins_.resize(n);
  for (Index i = 0; i < n; ++i) bins_[i] = static_cast<std::uint8_t>(of_rows[i]);
  for (Index i = 0; i < n; ++i)
    trends.row(bins_[i]).head(3) += Eigen::RowVector3d(1, z[i], z[i] * z[i]);
  const Eigen::ArrayXd counts = trends.col(0), roots = counts.max(1).sqrt();
  // Not by recurrence: with many ties the finer waves nearly coincide, and magnify its rounding.
  const auto middles = Eigen::ArrayXd::LinSpaced(bins, 0.5, bins - 0.5);
  for (Index k = 2; k < 2 + waves; ++k)
    trends.col(1 + k) = counts * (middles * (kPi * k / bins)).cos();
  const Matrix basis =
      orthonormal_basis(trends.array().colwise() / roots).array().colwise() / roots;
  waves_ = basis.rightCols(std::max<Index>(0, basis.cols() - 2));

  shapes_.setZero(n, kShapes);
  shapes_.col(0) = z;
  for (Index k = 1; k < shape_count(); ++k)
    shapes_.col(k) = std::sqrt(n) * waves_.col(k - 1)(of_rows);
}

Matrix Feature::waves() const { return std::sqrt(length(bins_)) * take_rows(waves_, row_bins()); }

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
  return waves_.cols() < kFewValues ? 0 : serial_structure(row_bins(), waves_.rows(), residuals);
}

std::vector<Feature> features_of(VectorView column, const Indices& ranks, Index place,
                                 const NormalQuantiles& quantiles) {
  std::vector<Feature> features{Feature(column, ranks, place)};
  const Vector scores = quantiles(ranks);
  if (standardised(scores).dot(features[0].values()) >= kNearNormal * column.size())
    return features;
  std::vector<bool> seen(quantiles.size());
  for (const Index rank : ranks) seen[rank] = true;
  if (std::count(seen.begin(), seen.end(), true) >= kFewValues)
    features.emplace_back(scores, ranks, place);
  return features;
}

}  // namespace npmc
