// The calibration for a factor whose levels are too many to be directions. The statistic is that of
// one-way ANOVA, sum over levels of (sum r)^2 / n_l, with the same cumulants under sign flips
// (Akritas and Papadatos, 2004, give its limit). What the projection takes from its mean is found
// by projecting a few vectors of flipped errors.
#pragma once

#include "engine/calibration/score_test.hpp"
#include "engine/table/row_weights.hpp"
#include "support/sort.hpp"

namespace npmc {

struct LevelScores {
  bool is_testable;
  Score together;
  std::vector<Score> singly;  // unprojected, which errs on the safe side
};

LevelScores test_levels(const ScoreTest& test, const RowRuns& levels, const RowWeights& weights);

}  // namespace npmc
