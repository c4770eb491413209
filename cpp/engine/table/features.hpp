#pragma once

#include <cstdint>

#include "support/types.hpp"

namespace npmc {

// The standard normal quantile at each doubled rank, (k + 1) / 2n for k = 0 .. 2n - 2.
using NormalQuantiles = Vector;

// A non-constant covariate, with what it takes to screen it for a nonlinear effect.
class Feature {
 public:
  static constexpr Index kShapes = 3;

  Feature(VectorView values, const Indices& ranks, Index place);

  Index place() const { return place_; }  // of its column in the table
  // With mean 0 and variance 1.
  auto values() const { return shapes_.col(0); }
  // The values, then two waves along their ranks; uncorrelated, and of variance 1 or all 0.
  const Matrix& shapes() const { return shapes_; }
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
  Matrix shapes_;
  std::vector<std::uint8_t> bins_;  // per row; of about equal counts
  Matrix waves_;  // per bin: an orthonormal basis of nonlinear trends, the smoothest first
};

// The features of a column: itself, and its normal scores too if it is far from normal. A spline in
// a skewed or heavy-tailed column has few knots and little flexibility where most rows lie.
std::vector<Feature> features_of(VectorView column, const Indices& ranks, Index place,
                                 const NormalQuantiles& quantiles);

}  // namespace npmc
