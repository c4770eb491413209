// What y's fit and the tested column's may both still miss, from what a further learner found in
// their residuals. Let b be the slope of y's residuals on the column's in the part that it found,
// and b0 in the rest. An effect of the column makes them equal. A function of the null columns that
// both follow does not, and what stays unseen of it is taken to bias the score as much as the seen
// part did: by (b - b0) times the column's sum of squares there (Altonji, Elder and Taber, 2005).
#pragma once

#include "support/types.hpp"

namespace npmc {

// Both are in standard deviations of a score.
struct UnseenBias {
  double overlap = 0;  // the found part's own score, whatever its cause
  double shift = 0;    // the bias, beyond what chance gives
};

// Each matrix has a column for y, and one for the tested column.
UnseenBias unseen_bias(MatrixView residuals, MatrixView found);

}  // namespace npmc
