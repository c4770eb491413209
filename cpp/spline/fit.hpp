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
  Vector residuals;
  double trace;  // of the hat matrix
  bool converged;
};

// Throws std::invalid_argument if the model is too large.
SplineFit fit_spline(MatrixView x, VectorView y, const SplineOptions& options);

inline constexpr Index kAllTerms = -2;

// The fit at `points`, or the part of it that belongs to one term.
Vector predict_spline(const SplineModel& model, const std::vector<Term>& terms, Index linear_terms,
                      MatrixView points, Index term = kAllTerms);

}  // namespace npmc
