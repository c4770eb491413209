// A spline for shares or counts, on the scale of the canonical link, by penalised likelihood. Each
// step of Fisher scoring is a weighted spline fit of the working response, which also tunes the
// smoothing parameters, by the unbiased risk estimate (Gu, 1992). Once they have settled, or if
// they never do, they are kept while the steps converge.
#pragma once

#include "spline/fit.hpp"

namespace npmc {

enum class Family { kBinomial, kPoisson };

struct LikelihoodFit {
  SplineFit spline;
  Vector predictor;   // with the offset
  Vector weights;     // of the last step
  double dispersion;  // of the responses' variance over the family's; at least 1
  // The likelihood had no maximum, so the responses were moved a little toward their mean.
  bool is_separated = false;
};

// For kBinomial, y holds shares and the weights are their trials.
LikelihoodFit fit_likelihood(MatrixView x, VectorView y, VectorView weights, VectorView offset,
                             Family family, SplineOptions options);

}  // namespace npmc
