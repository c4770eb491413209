// Boosted trees (Friedman, 2001), for what a fit has missed when its room is spent. They reach the
// small and oddly shaped regions that tensors cannot afford. A leaf whose mean residual has the
// score t takes 1 - c / t^2 of it, so most noise is left alone.
#pragma once

#include "engine/dictionary/binned_column.hpp"

namespace npmc {

// The fit of the residuals on the columns' cells. It is 0 if the rows are too few for trees.
Vector boosted_fit(const std::vector<const BinnedColumn*>& columns, const Vector& residuals);

}  // namespace npmc
