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
  // log_p again, allowing for the skewness of the errors.
  double skewed_log_p = log_p;
};

class ScoreTest {
 public:
  // The residuals are projected off `nuisance`. Keeps references to it and to the clusters. `step`
  // is the least distance between two values of the response.
  ScoreTest(const Vector& residuals, const Subspace& nuisance, const Clusters& clusters,
            double step = 0);

  const Subspace& nuisance() const { return nuisance_; }
  const Vector& residuals() const { return residuals_; }
  const Vector& errors() const { return errors_; }
  double variance() const { return variance_; }

  // Tests the first k of orthonormal directions beyond the nuisance, for each of the ascending
  // sizes. With few rows, those of up to `most_after` directions are judged by the residuals after
  // them. More than two smooth directions rest on so few rows each that sign flips do better.
  std::vector<Score> nested(Matrix directions, const Indices& sizes, Index most_after = 2) const;

 private:
  // `parts` has a row per independent unit, `along` is D'r, and `tail` gives a statistic's ln p.
  Score score_of(MatrixView parts, VectorView along,
                 const std::function<double(double)>& tail) const;

  const Subspace& nuisance_;
  const Clusters& clusters_;
  Vector residuals_;
  Vector errors_;  // the residuals, scaled up by what the projection took from each
  double step_, freedom_, variance_, kurtosis_;
};

}  // namespace npmc
