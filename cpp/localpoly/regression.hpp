// A whole local polynomial regression: the choice of bandwidths, then the fit.
#pragma once

#include <optional>

#include "localpoly/fit/local_fit.hpp"
#include "localpoly/fit/standard_errors.hpp"
#include "localpoly/search/bandwidth_search.hpp"

namespace npmc {

struct RegressionOptions {
  Smoother smoother;
  SearchOptions search;
  bool adaptive = false;
  // If not empty, no search is made. One row or one per point; one column or one per covariate.
  Matrix bandwidths;
  bool automatic = false;
  // With one row of given bandwidths: the distinct rows to which a window widens, or 0.
  Index neighbours = 0;
  Vector weights{};  // positive with mean 1, or empty
};

struct Regression {
  Matrix bandwidths;  // one row, or one per point
  Search search;      // empty unless a grid was searched
  LocalFit fit;
  Index neighbours = 0;
};

// Fits at `points`, or at the observations. Adaptive bandwidths fit at the observations only.
Regression regress(MatrixView x, VectorView y, const RegressionOptions& options,
                   const std::optional<MatrixView>& points = {}, Index term = 0);

// The same for a response that is already centred, which is where the fit is accurate.
Regression regress_centred(MatrixView x, VectorView y, const RegressionOptions& options,
                           const std::optional<MatrixView>& points = {}, Index term = 0);

// The standard errors of the fit at `points`, for options that give the bandwidths. The variances
// come from the residuals of a fit of `residual_degree`, at the bandwidths `at_rows`. Without a
// degree they are all 1.
StandardErrors regression_errors(MatrixView x, VectorView y, const RegressionOptions& options,
                                 MatrixView points, Index term, std::optional<int> residual_degree,
                                 const Matrix& at_rows);

// Each observation's prediction from the others, at the bandwidths that the options give for the
// rows. NaN where the others do not determine it.
Vector leave_one_out(MatrixView x, VectorView y, const RegressionOptions& options);

}  // namespace npmc
