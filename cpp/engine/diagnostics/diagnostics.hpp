// Stage 7, the diagnostics: why a p-value may not be trusted. These read the residuals of the model
// with all its columns, in the order that the rows came in. The calibration adds the skewness of
// each score, and the adjustment says which columns determine a tested one.
#pragma once

#include "support/types.hpp"

namespace npmc {

// Whether neighbouring rows' errors are correlated. T = sum e_i e_j, over pairs of adjacent rows
// (Durbin and Watson, 1950) or over the pairs in blocks of 8, 64, ... rows, has the variance
// sum e_i^2 e_j^2 under random signs. Pairs with one of the `labels`, if any, are left out. Rows
// that are merely sorted by y do not count. Less evidence is needed if the columns of x are series.
bool depend_in_row_order(VectorView residuals, MatrixView x, VectorView y, const Indices& labels);

// Whether a p-value is a finding that the bias could have made, for the bound of an Enlarged.
bool is_in_doubt(double log_p, double bias);

// Whether the values are in order, or in order within groups of rows.
bool is_sorted(VectorView values);

// Hosking's (1990) L-skewness, from -1 to 1. Heavy tails do not move it as they do the third
// moment.
double l_skewness(VectorView values);

// The few rows that hold most of the variance and lie far beyond all the others, the farthest
// first.
Indices wild_rows(VectorView residuals, VectorView y);

}  // namespace npmc
