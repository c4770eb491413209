// The question behind lack_of_fit: the looks along each column, and along a model's own
// predictions, on what that model leaves. The null is parametric, so no column needs a regression
// of its own.
#pragma once

#include "engine/combination/combination.hpp"
#include "engine/effects/effect_size.hpp"
#include "engine/pipeline.hpp"
#include "lack_of_fit/whitened.hpp"

namespace npmc {

struct Misfit : Verdict {
  // Its size by the looks, and by the fits of those that pass.
  Seen seen{};
  Gained gained{};
  Clues clues{};
};

struct Misfits {
  // For each column, and last the linear predictor, for which the kind kLevels is a constant. Sums
  // of squares are shares of the residuals'.
  std::vector<Misfit> rows;
  Misfit whole;
  Vector residuals;  // scaled, and off the design
};

// A model near its best coefficients.
struct GivenFit {
  // On the scale of the linear predictor, and whitened by the root.
  VectorView residuals;
  double step;  // as for a ScoreTest, in those units
  // The predictor's derivative by the coefficients, whitened too. One function has none.
  MatrixView design;
  MatrixView absorbed;  // as for given_model
  InverseRoot root;
};

// The last column of x is the linear predictor.
Misfits find_misfits(MatrixView x, const Indices& levels, GivenFit fit, const RowFacts& facts,
                     NormalQuantiles quantiles, Counter& done);

}  // namespace npmc
