// Means of residuals along a column, which the plots draw.
#pragma once

#include "support/sort.hpp"

namespace npmc {

// Merges the runs into `count` bins of about equal numbers of rows, unless they are no more.
RowRuns in_bins(RowRuns runs, Index count);

// A row for each bin: the mean of x, that of the residuals, and its standard error. The residuals
// are scaled by the roots of the weights. The weights and the clusters may be empty.
Matrix binned_means(const RowRuns& bins, VectorView x, VectorView residuals, VectorView weights,
                    const Indices& clusters);

}  // namespace npmc
