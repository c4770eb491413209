// The regression of the robust and the multiscale test: a smoothing-spline ANOVA whose terms are
// found by screening.
//
// Screening residuals for linear effects, nonlinear effects and interactions is cheap, so the cost
// follows the number of effects that exist, not the number that could.
#pragma once

#include "engine/table/clusters.hpp"
#include "engine/table/features.hpp"
#include "spline/fit.hpp"

namespace npmc {

struct AdaptiveFit {
  Vector residuals;
  double log_gcv;
  Indices used;            // the features in the model; empty if nothing was found
  bool cut_short = false;  // the budget or the rounds ran out while terms might still be found
  // The spline, on the features used.
  SplineOptions options{};
  SplineFit spline{};

  // Directions that hold the fit, and what it would be for another draw of the noise.
  Matrix span(const std::vector<const Feature*>& features, Index most) const;
};

// With clusters, a term needs as much more evidence as the dependence of the rows takes away.
// The budget is in nanoseconds by a fixed model of the cost, so the fit never depends on the clock.
// A search on a budget is also stricter where the features are many for the rows.
AdaptiveFit fit_adaptively(const std::vector<const Feature*>& features, const Vector& y,
                           const Clusters& clusters = {}, double budget = kInfinity);

}  // namespace npmc
