#include "engine/table/features.hpp"

#include "engine/directions/subspace.hpp"
#include "spline/growth.hpp"
#include "support/distributions.hpp"
#include "support/linalg.hpp"
#include "support/parallel.hpp"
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

Matrix standardised(VectorView values) {
  Matrix shifted = values.array() - values[0];
  shifted.col(0).array() -= shifted.col(0).mean();
  shifted *= std::sqrt(values.size()) / shifted.col(0).norm();
  return shifted;
}

}  // namespace

Feature::Feature(VectorView values, const Indices& ranks, Index place)
    : place_(place), held_(std::make_shared<const Matrix>(standardised(values))) {
  const Index n = values.size(), bins = std::min(n, kMaxBins);
  const Index waves = std::min(kMaxWaves, floor_cbrt(8 * n));
  const auto z = this->values();
  // Per bin: 1, z and z^2, then the cosines from the second on.
  Matrix trends = Matrix::Zero(bins, 3 + waves);
  bins_.resize(n);
  for (Index i = 0; i < n; ++i) bins_[i] = static_cast<std::uint8_t>(rank_bin(ranks[i], n, bins));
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
}

void Feature::write_wave(Index wave, Index first, Index stride, Eigen::Ref<Vector> out) const {
  const double *const of_bins = &waves_(0, wave), scale = std::sqrt(length(bins_));
  const std::uint8_t* const bins = bins_.data() + first;
  for (Index i = 0; i < out.size(); ++i) out[i] = scale * of_bins[bins[i * stride]];
}

const Matrix& Feature::shapes() const {
  return shapes_->get([&] {
    Matrix all = Matrix::Zero(held_->rows(), kShapes);
    all.col(0) = values();
    for (Index k = 1; k < shape_count(); ++k) write_wave(k - 1, 0, 1, all.col(k));
    return all;
  });
}

Matrix Feature::waves() const {
  Matrix all(held_->rows(), waves_.cols());
  for (Index k = 0; k < all.cols(); ++k) write_wave(k, 0, 1, all.col(k));
  return all;
}

double Feature::nonlinear_trend(const Vector& residuals) const {
  if (waves_.cols() == 0) return 0;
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
  if (standardised(scores).col(0).dot(features[0].values()) >= kNearNormal * column.size())
    return features;
  std::vector<bool> seen(quantiles.size());
  for (const Index rank : ranks) seen[rank] = true;
  if (std::count(seen.begin(), seen.end(), true) >= kFewValues)
    features.emplace_back(scores, ranks, place);
  return features;
}

std::vector<Feature> indicators_of(VectorView codes, const Indices& levels, Index place) {
  const auto all = std::make_shared<Matrix>(codes.size(), length(levels));
  std::vector<Feature> features;
  for (Index k = 0; k < length(levels); ++k) {
    checkpoint();
    all->col(k) = standardised((codes.array() == levels[k]).cast<double>().matrix());
    features.emplace_back(all, k, place);
  }
  return features;
}

}  // namespace npmc
