// Local polynomial regression at given bandwidths.
#pragma once

#include <optional>

#include "localpoly/window/kernel.hpp"
#include "localpoly/window/sample.hpp"

namespace npmc {

struct LocalFit {
  Vector values;              // the coefficient asked for, at each point
  double trace = 0;           // of the smoother matrix; from fit_observations only
  Index underdetermined = 0;  // points whose window dropped a term
  Index empty = 0;            // points whose window held nothing
  Vector leverages{};         // of a unit of weight at each observation, if asked for
};

// Fits at the sample's own observations, with one bandwidth per column. May reorder the sample.
LocalFit fit_observations(Sample& sample, Smoother smoother, VectorView bandwidths, Index term = 0,
                          bool with_leverages = false);

// Fits at any points. `bandwidths` has one row, or one per point. May reorder the sample.
LocalFit fit_points(Sample& sample, Smoother smoother, MatrixView points, MatrixView bandwidths,
                    Index term = 0);

// Fits at the rows of `points`, or if that is null at the observations, with leverages. `vary`
// gives the bandwidths at some points, most of which should be the `usual` ones. May reorder the
// sample.
LocalFit fit_varying(Sample& sample, Smoother smoother, const Sample* points, VectorView usual,
                     const std::function<Matrix(MatrixView)>& vary, Index term);

// Throws std::invalid_argument if the polynomial has too many terms to fit.
void check_terms(Smoother smoother, Index columns);

}  // namespace npmc
