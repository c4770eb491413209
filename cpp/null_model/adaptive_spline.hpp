// The robust test's regression: a smoothing-spline ANOVA whose terms are found by screening.
//
// Screening residuals for linear effects, nonlinear effects and interactions is cheap, so the cost
// follows the number of effects that exist, not the number that could.
#pragma once

#include "null_model/features.hpp"

namespace npmc {

struct AdaptiveFit {
  Vector residuals;
  double log_gcv;
  bool is_constant;  // nothing was found
};

AdaptiveFit fit_adaptively(const std::vector<const Feature*>& features, const Vector& y);

}  // namespace npmc
