// Whether two fits miss the same function of their columns, in a table of few rows.
#pragma once

#include "engine/table/sample.hpp"

namespace npmc {

// The ln p-value against residuals that agree between rows which are close in one or two of the
// places, the way that they agree within a row. A true effect needs no such neighbours. `others`
// holds one or more sets of residuals, each of which is compared with `own`.
double shared_structure(const Observations& sample, const Indices& places, const Vector& own,
                        const Matrix& others);

}  // namespace npmc
