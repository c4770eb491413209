#pragma once

#include "support/sort.hpp"

namespace npmc {

// Fitted values of about unit size are rounded to this grid, so that equal rows stay tied. The
// offset keeps simple fractions away from its edges.
inline constexpr double kTieGrid = 0x1p24, kTieOffset = 0.37;

// Up to `count` of a column's values, with its least and its greatest; all of them if that is no
// more. They lie at equal steps of the mean of two scales, the ranks and the values, so that
// neither a crowded range nor a long tail goes without. The values of the negated column are their
// negatives.
Vector knots_along(VectorView column, const RowRuns& runs, Index count);

}  // namespace npmc
