// The robust test sees a column through its ranks wherever it can, which frees it from units.
#pragma once

#include "support/types.hpp"

namespace npmc {

// Twice the mid-rank of each value, counted from 0: an integer from 0 to 2n - 2.
Indices doubled_ranks(VectorView values);

// An arrangement of a data set that depends on its values alone.
struct CanonicalForm {
  Indices rows;     // the original row at each place
  Indices columns;  // the original column at each place
  Vector signs;     // per original column: the orientation in which its ranks rise with y's
};

CanonicalForm canonical_form(MatrixView x, VectorView y);

}  // namespace npmc
