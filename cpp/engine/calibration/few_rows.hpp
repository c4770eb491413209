// The calibration for few rows. Under the null's residuals a strong effect swells its own variance,
// so each look is judged by the residuals e that are left after it. The statistic is
// F = |D'r|^2 / e'We, where e'We is the HC2 estimate of its mean, or with clusters the CR2 one. The
// degrees of freedom are Satterthwaite's: below, as in Bell and McCaffrey (2002), and above, as in
// Brunner, Dette and Munk (1997).
#pragma once

#include "engine/directions/subspace.hpp"
#include "engine/table/clusters.hpp"

namespace npmc {

// Of orthonormal directions beyond the nuisance. No variance is taken to be below the least. An
// error is divided by a power of 1 - h, and the estimate is scaled back to be unbiased.
class FewRowsTest {
 public:
  FewRowsTest(const Matrix& directions, const Vector& residuals, const Subspace& nuisance,
              const Clusters& clusters, double least_variance, double power);

  // A row per independent unit: what its errors add to D'r.
  const Matrix& parts() const { return parts_; }
  // Of the statistic.
  double mean() const { return mean_; }
  double log_p(double statistic) const;

 private:
  Matrix parts_;
  double mean_, above_, below_;      // of the statistic, and its degrees of freedom
  double pooled_ = 0, freedom_ = 0;  // the same for equal variances; 0 with clusters
};

}  // namespace npmc
