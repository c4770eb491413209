#pragma once

#include <cstdint>

#include "support/types.hpp"

namespace npmc {

// The permutation that sorts finite values, ties in their original order.
Indices stable_order(VectorView values);

// Numbers of rows, in half the memory of Indices.
using Rows = std::vector<std::int32_t>;

inline Indices widened(const Rows& rows) { return Indices(rows.begin(), rows.end()); }

// Rows in lexicographic order. Equal rows form the runs order[starts[k]] .. order[starts[k+1] - 1].
struct RowRuns {
  Rows order;
  Rows starts;

  Index count() const { return length(starts) - 1; }
};

RowRuns sort_rows(MatrixView x);

// Twice the mid-rank of each value, counted from 0: an integer from 0 to 2n - 2.
Indices doubled_ranks(const RowRuns& runs);
inline Indices doubled_ranks(VectorView values) { return doubled_ranks(sort_rows(values)); }

// The bin of a doubled rank, of `count` bins with about equal numbers of rows. Ties share one.
inline Index rank_bin(Index rank, Index rows, Index count) {
  return (rank + 1) * count / (2 * rows);
}

inline Indices rank_bins(Indices ranks, Index count) {
  for (Index& rank : ranks) rank = rank_bin(rank, length(ranks), count);
  return ranks;
}

}  // namespace npmc
