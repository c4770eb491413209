// A column's effect with the others held fixed: the f of y = f(x) + g(others), where g lies in the
// test's nuisance (Robinson, 1988; Speckman, 1988). With B the B-splines of x less their
// projection, f has the coefficients (B'B + lambda P)^-1 B'y, for a penalty P that leaves lines
// free (Eilers and Marx, 1996). These are averaged over lambda by its restricted likelihood. Their
// covariance is a sandwich, plus the prior variance of the bias (Nychka, 1988), plus the spread
// over lambda.
//
// The slope is the mean of f' over the rows. A heap of rows at one value, such as 0, fixes f there
// but says nothing of f', which it yet weighs by its size. Where that spoils the mean, the slope is
// that of the least-squares line through f at the rows: cov(x, f) / var(x).
#pragma once

#include "engine/directions/nuisance.hpp"
#include "engine/table/sample.hpp"

namespace npmc {

// In the column's own units and codes, and in those of y.
struct PartialEffect {
  Index degree = 0;     // of the B-splines; 0 for a factor, which has a coefficient per level
  Vector knots;         // distinct
  Vector coefficients;  // centred, so that f has a weighted mean of 0; empty if there is none
  Matrix covariance;    // for a factor, only its diagonal
  double slope = kNaN, slope_error = kNaN;
  double freedom = 1;  // of a t distribution for the errors

  // For a y that is so many times as large.
  void rescale(double factor) {
    coefficients *= factor, covariance *= square(factor), slope *= factor, slope_error *= factor;
  }
};

enum class Detail { kNoEffect, kUsual, kFine };

// `y` is scaled, and off the nuisance. The knots follow the `detail`.
PartialEffect partial_effect(const Observations& sample, Index place, const Nuisance& nuisance,
                             const Vector& y, Detail detail);

}  // namespace npmc
