// Stage 5, the calibration: directions and residuals to a p-value, whatever the errors' variances.
// For orthonormal directions D beyond the nuisance, the statistic is |D'r|^2. Its first three
// cumulants under random signs of r_i / sqrt(1 - h_i) are exact (Hemerik, Goeman and Finos, 2020,
// flip scores so), and a shifted beta with the same three gives the tail.
#pragma once

#include "engine/calibration/estimate.hpp"
#include "engine/directions/nuisance.hpp"
#include "engine/table/clusters.hpp"
#include "engine/table/plan.hpp"
#include "engine/table/row_weights.hpp"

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
  Estimate size{};  // of the part of the effect that lies in these directions

  // Takes a bias off the root of -2 ln p, which is nearly a normal deviate.
  void allow_for(double shift);
};

// Some consecutive orthonormal directions, to be tested together.
struct Range {
  Index first, count;
  // With few rows, levels and up to two other directions are judged by the residuals after them.
  // More smooth directions rest on so few rows each that sign flips do better.
  bool is_of_levels = false;
};

class ScoreTest {
 public:
  // The residuals are off `nuisance` already. Keeps references to it, the clusters and the plan.
  // `step` is the least distance between two values of the response.
  ScoreTest(Vector residuals, const Nuisance& nuisance, const Clusters& clusters, const Plan& plan,
            double step = 0);

  // A row's part in a direction grows with its weight. So the pooled variance, which bounds the
  // allowance for skewness, is the mean with these weights: under sampling weights it holds their
  // design effect (Kish, 1965).
  void pool_by(const RowWeights& weights) {
    if (!weights.empty()) pooled_ = weights.scaled(residuals_).squaredNorm() / freedom_;
  }

  // If the nuisance holds each cluster's mean, that takes nothing from the cluster's score, and so
  // is no reason to scale its residuals up (Pustejovsky and Tipton, 2018).
  void spare_held_clusters(const RowWeights& weights);

  // Whether a look that finds something keeps its fit.
  bool keeps_fits = false;

  const Nuisance& nuisance() const { return nuisance_; }
  const Clusters& clusters() const { return clusters_; }
  const Vector& residuals() const { return residuals_; }
  // The residuals, scaled up by what the projection took from each.
  const Vector& errors() const { return errors_; }
  double variance() const { return variance_; }

  Residualised residualise(const Blockwise& columns) const {
    return nuisance_.residualise(columns, residuals_);
  }
  // The directions are the columns times the coefficients. The first of them are copied to `kept`,
  // as many as it has room for.
  std::vector<Score> test(const Residualised& columns, const Matrix& coefficients,
                          const std::vector<Range>& ranges, Matrix* kept = nullptr) const;

  struct Cumulants {
    double mean, variance, third;
  };
  // Of a statistic in k directions. `crowding` is the mean leverage of a row in them, weighted by
  // itself. `skewness` and `spread` are those of the units' terms along D'r.
  Score under_flips(double statistic, double k, Cumulants cumulants, double crowding,
                    double skewness, double spread) const;

 private:
  Score score_of(double statistic, double k, double mean, double skewness, double spread,
                 const std::function<double(double)>& tail) const;

  const Nuisance& nuisance_;
  const Clusters& clusters_;
  const Plan& plan_;
  Vector residuals_, errors_;
  double step_, freedom_, variance_, pooled_, kurtosis_;
};

}  // namespace npmc
