#pragma once

#include "support/types.hpp"

namespace npmc {

// The permutation that sorts finite values, ties in their original order.
Indices stable_order(VectorView values);

// Rows in lexicographic order. Equal rows form the runs order[starts[k]] .. order[starts[k+1] - 1].
struct RowRuns {
  Indices order;
  Indices starts;

  Index count() const { return length(starts) - 1; }
};

RowRuns sort_rows(MatrixView x);

}  // namespace npmc
