// Smoothing-spline ANOVA on a reduced basis, in time linear in the rows.
#pragma once

#include "spline/basis.hpp"

namespace npmc {

struct SplineOptions {
  std::vector<Term> terms;
  Index linear_terms = 0;  // how many of the first terms are parametric only
  Indices levels;          // per column; 0 if continuous
  Indices knot_rows;       // if empty, choose_knots picks them
  Index knots = 0;         // how many it picks; 0 for the default
  // Stop at the starting values of the smoothing parameters. The cost is
  // then linear in the number of components, not quadratic.
  bool quick = false;
  // For a quick fit to dependent rows: how many times GCV counts a degree of freedom of the smooth
  // part.
  double dependence = 1;
  Vector root_weights{};  // of weights with mean 1; empty if they are equal
  // If positive, the errors' variance is known, and a degree of freedom costs so much in squares.
  double trace_price = 0;
  Vector theta{};  // per component: where the search starts, if not afresh
  bool keeps_theta = false;
};

struct SplineModel {
  std::vector<Covariate> covariates;
  Matrix knots;
  Vector theta;       // per component
  Vector kernel;      // coefficients, per knot
  Vector parametric;  // coefficients
};

struct SplineFit {
  SplineModel model;
  Vector residuals;  // times the root weights
  double trace = 0;  // of the hat matrix
  bool converged = true;
  bool too_stiff = false;  // the basis could not grow as far as the residuals asked
  // Of a quick fit: coordinates in which the penalty is the identity, and the kernels' Gram matrix
  // there.
  Matrix whitening, information;
};

// Those of the options, or else those that a fit would choose.
Indices knot_rows(MatrixView x, const SplineOptions& options);

// Throws std::invalid_argument if the model is too large.
SplineFit fit_spline(MatrixView x, VectorView y, const SplineOptions& options);

// The directions in which a quick fit follows y, at the rows x: the parametric ones, then at most
// `most` smooth ones, the freest first.
Matrix fitted_directions(const SplineFit& fit, const SplineOptions& options, MatrixView x,
                         Index most);

inline constexpr Index kAllTerms = -2;

// The fit at `points`, or the part of it that belongs to one term.
Vector predict_spline(const SplineModel& model, const std::vector<Term>& terms, Index linear_terms,
                      MatrixView points, Index term = kAllTerms);

// The posterior of a fit to the rows x, or of one term, under Wahba's prior and errors of
// variance 1. Per point: its standard deviation, or if `whole` a row such that the product of two
// is a covariance.
Matrix spline_posterior(const SplineModel& model, const SplineOptions& options, MatrixView x,
                        MatrixView points, Index term, bool whole);

}  // namespace npmc
