// The curve that the plot of a model's residuals shows.
#pragma once

#include "engine/effects/partial_effect.hpp"

namespace npmc {

// The effect of one numeric column, with nothing but the constant held fixed. It is empty if
// either is constant.
PartialEffect smooth_means(MatrixView x, VectorView y, const RowFacts& facts, Detail detail,
                           NormalQuantiles quantiles);

}  // namespace npmc
