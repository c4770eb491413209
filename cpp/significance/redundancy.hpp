// Whether the null columns determine a tested one, which then has nothing to add.
#pragma once

#include "support/sort.hpp"

namespace npmc {

enum class Redundancy { kNone, kNearly, kFully };

// From what a regression on the null columns leaves of values with variance 1. Allow exceptions
// only for a regression that did not adapt to these values, since one that did leaves a few misfits
// of any column that it follows closely.
Redundancy redundancy_of(VectorView unexplained, bool allows_exceptions);

// Whether values, with the runs `own`, are a function of a column, in a way that chance cannot
// explain: they are monotone in it, or name intervals of it, or are constant within its levels.
bool is_function_of(VectorView values, const RowRuns& own, const RowRuns& column, bool is_nominal);

}  // namespace npmc
