// Stage 5, the calibration: directions and residuals to a p-value, whatever the errors' variances.
// For orthonormal directions D beyond the nuisance, the statistic is |D'r|^2. Its first three
// cumulants under random signs of r_i / sqrt(1 - h_i) are exact (Hemerik, Goeman and Finos, 2020,
// flip scores so), and a shifted beta with the same three gives the tail.
#pragma once

#include "engine/directions/subspace.hpp"
#include "engine/table/clusters.hpp"

namespace npmc {

struct Score {
  double log_p = 0;
  // The ln p of a likelihood ratio test with equal variances. It is not to be trusted as a level,
  // but unlike log_p it keeps apart effects that are all beyond doubt. It stays near log_p for the
  // others.
  double log_ratio_p = 0;
  double explained = 0;  // the drop in the sum of squares, beyond what chance gives
};

class ScoreTest {
 public:
  // The residuals are projected off `nuisance`. Keeps references to it and to the clusters.
  ScoreTest(const Vector& residuals, const Subspace& nuisance, const Clusters& clusters);

  const Subspace& nuisance() const { return nuisance_; }
  const Vector& residuals() const { return residuals_; }
  double variance() const { return variance_; }

  // Tests the first k of orthonormal directions beyond the nuisance, for each of the ascending
  // sizes.
  std::vector<Score> nested(Matrix directions, const Indices& sizes) const;

 private:
  const Subspace& nuisance_;
  const Clusters& clusters_;
  Vector residuals_;
  Vector errors_;  // the residuals, scaled up by what the projection took from each
  double freedom_, variance_, kurtosis_;
};

}  // namespace npmc
