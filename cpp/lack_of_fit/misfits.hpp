// The question behind lack_of_fit: the looks along each column, and along a model's own
// predictions, on what that model leaves. The null is parametric, so no column needs a regression
// of its own.
#pragma once

#include "engine/combination/combination.hpp"
#include "engine/pipeline.hpp"

namespace npmc {

struct Misfits {
  // For each column, and last the linear predictor, for which the kind kLevels is a constant. Sums
  // of squares are shares of the residuals'.
  std::vector<Verdict> rows;
  Verdict whole;
  Vector residuals;  // scaled, and off the design
};

// The last column of x is the linear predictor, and the design is its derivative by the model's
// coefficients. The residuals are on its scale. A model that was fitted elsewhere has no design.
// `step` is as for a ScoreTest, in the units of the residuals.
Misfits find_misfits(MatrixView x, const Indices& levels, VectorView residuals, double step,
                     MatrixView design, const RowFacts& facts, NormalQuantiles quantiles,
                     Counter& done);

}  // namespace npmc
