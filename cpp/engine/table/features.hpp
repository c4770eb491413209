#pragma once

#include <cstdint>
#include <memory>

#include "support/lazy.hpp"
#include "support/types.hpp"

namespace npmc {

// The standard normal quantile at each doubled rank, (k + 1) / 2n for k = 0 .. 2n - 2.
using NormalQuantiles = Vector;

// A non-constant covariate, with what it takes to screen it for a nonlinear effect.
class Feature {
 public:
  static constexpr Index kShapes = 3;

  Feature(VectorView values, const Indices& ranks, Index place);
  // One of a factor's standardised indicators, which has no waves.
  Feature(std::shared_ptr<const Matrix> indicators, Index number, Index place)
      : place_(place), held_(std::move(indicators)), number_(number) {}

  Index place() const { return place_; }  // of its column in the table
  // With mean 0 and variance 1.
  auto values() const { return held_->col(number_); }
  // With those of the other indicators, if it is one.
  const Matrix& all_values() const { return *held_; }
  // The values, then two waves along their ranks; uncorrelated, and of variance 1 or all 0. They
  // are kept once asked for, so a large table reads them through a Side.
  const Matrix& shapes() const;
  // One of those waves, in the rows first, first + stride, ...
  void write_wave(Index wave, Index first, Index stride, Eigen::Ref<Vector> out) const;
  // Those that are not 0. A column with few values has fewer.
  Index shape_count() const { return std::min(kShapes, 1 + waves_.cols()); }
  // All its waves, of which the first two are shapes.
  Matrix waves() const;
  // The strongest evidence, as ln p, of a nonlinear trend in residuals of variance 1.
  double nonlinear_trend(const Vector& residuals) const;
  // The z score of structure too fine for that.
  double fine_structure(const Vector& residuals) const;

 private:
  Indices row_bins() const { return Indices(bins_.begin(), bins_.end()); }

  Index place_;
  std::shared_ptr<const Matrix> held_;
  Index number_ = 0;
  std::shared_ptr<const Lazy<Matrix>> shapes_ = std::make_shared<Lazy<Matrix>>();
  std::vector<std::uint8_t> bins_;  // per row; of about equal counts
  Matrix waves_;  // per bin: an orthonormal basis of nonlinear trends, the smoothest first
};

// The features of a column: itself, and its normal scores too if it is far from normal. A spline in
// a skewed or heavy-tailed column has few knots and little flexibility where most rows lie.
std::vector<Feature> features_of(VectorView column, const Indices& ranks, Index place,
                                 const NormalQuantiles& quantiles);

std::vector<Feature> indicators_of(VectorView codes, const Indices& levels, Index place);

}  // namespace npmc
