// How much a local polynomial fit varies, whatever the variances of its rows.
#pragma once

#include "localpoly/window/kernel.hpp"
#include "localpoly/window/sample.hpp"

namespace npmc {

struct StandardErrors {
  Vector errors;
  Vector degrees;  // of freedom, by Satterthwaite
};

// The fit at a point is the sum of l_i y_i, and its variance that of l_i^2 v_i, for the estimates
// `variances` of the observations. `bandwidths` has one row or one per point. NaN where the window
// cannot identify the term. May reorder the sample.
//
// In one column, once that takes long, it is worked out at enough points to interpolate the others
// to about 1%, and close rows of a window that holds thousands are merged. That keeps the time
// linear.
StandardErrors standard_errors(Sample& sample, const Vector& weights, VectorView variances,
                               Smoother smoother, MatrixView points, MatrixView bandwidths,
                               Index term);

}  // namespace npmc
