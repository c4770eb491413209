// The screen for what a fit has missed along one to three columns. The residuals and their squares
// are summed in a table of cells, which is then halved again and again. At each size, the sum over
// the cells of (sum r)^2 / (sum r^2) is about a chi-square, whatever the errors' variances (de la
// Pena, Lai and Shao, 2009). The product of the columns' lines is scored on its own.
#pragma once

#include "engine/dictionary/binned_column.hpp"

namespace npmc {

struct Missed {
  // By how much the statistic exceeds its mean; 0 if chance explains it.
  double excess = 0;
  Index pieces = 0;       // of each axis of the term that should catch it
  double filled = 1;      // the share of the cells that hold rows
  double unevenness = 0;  // of the squares along a single column, the trace of an interaction
};

// A row for residuals, or their sums, and one for their squares.
using WithSquares = Eigen::Matrix2Xd;

// Of all the rows, or with a stride of a survey's.
WithSquares with_squares(const Vector& residuals, Index stride = 1);

// A term with `size` functions and so many `pieces` is in the fit already, or else both are 0. The
// statistic is divided by `inflation`, and must have a ln p below `log_level`. With a `stride`, the
// residuals are those of a survey, and there are several columns.
Missed screen_cells(const std::vector<const BinnedColumn*>& columns, const WithSquares& residuals,
                    Index pieces, Index size, double inflation, double log_level, Index stride = 1);

}  // namespace npmc
