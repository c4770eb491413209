// A basis that grows while the residuals still show structure along a term.
#pragma once

#include "spline/fit.hpp"

namespace npmc {

// The z score of the correlation between the residual means of neighbouring cells, at the
// resolution where it is highest. `cell_of` gives each row's cell, below `cells`.
double serial_structure(const Indices& cell_of, Index cells, const Vector& residuals);

// ln GCV, without inflating the trace. It compares fits of one y.
double log_gcv_of(const Vector& residuals, double trace, double floor = 0);

// What a larger model must gain in n ln GCV, which is on the scale of a chi-square.
inline constexpr double kClearGain = 12;

inline constexpr Index kMaxSsanovaKnots = 512;

// Doubles the basis of `fit`, up to `max_knots` rows, while that gains clearly or plain structure
// remains. Returns `fit` as it is unless the gain is clear.
SplineFit grow_spline(MatrixView x, VectorView y, SplineOptions options, SplineFit fit,
                      Index max_knots);

// The fit of ssanova: on the basis rows given, or else on a basis that grows.
SplineFit fit_ssanova(MatrixView x, VectorView y, const SplineOptions& options);

}  // namespace npmc
