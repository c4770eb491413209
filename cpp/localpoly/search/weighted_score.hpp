// The criteria from whole fits. That is slower than the searches' own sums, but it is exact where
// tied rows differ in weight, and it takes windows that widen.
#pragma once

#include "localpoly/fit/widening.hpp"
#include "localpoly/search/gaussian_windows.hpp"
#include "localpoly/search/score.hpp"

namespace npmc {

// `fit` is at the observations. With `bounded`, a left-out row's prediction stays within the range
// of y, so that one isolated row cannot decide the search. No weights means equal ones.
double score_of_fit(const LocalFit& fit, VectorView y, const Vector& weights, Criterion criterion,
                    bool bounded = false);

// The criterion at every combination of the columns' candidates, the first column's changing
// fastest.
Vector score_with_weights(MatrixView x, VectorView y, const Vector& weights, Smoother smoother,
                          Criterion criterion, const Matrix& grid);

// The bounded CV score of fit_widening in one column, without storing the fit. y runs from `low`
// to `high`.
double score_widened(const Sample& sample, VectorView y, const Vector& weights, Smoother smoother,
                     const Widening& widening, double low, double high,
                     const GaussianWindows& windows);

}  // namespace npmc
