#pragma once

#include "support/sort.hpp"

namespace npmc {

// The distinct rows of a data set, in lexicographic order, each with a summary of its responses.
// Tied rows share one window, so heavy ties make a fit cheaper.
struct Sample {
  // The arrays run this far past `size`, repeating the last row with a count of 0, so that vector
  // loops need no scalar tail.
  static constexpr Index kPadding = 16;

  // Weights, if there are any, are positive with mean 1. They take the place of the counts.
  Sample(MatrixView rows, VectorView y, const Vector& weights = {});

  Index columns() const { return x.cols(); }
  Index observations() const { return length(runs.order); }
  bool has_ties() const { return size < observations(); }
  bool is_weighted() const { return weight_before.size() > 0; }
  // No observation of this row weighs more.
  double heaviest(Index row) const { return is_weighted() ? count[row] : 1; }
  // The weight of rows first .. last - 1, in their first order.
  double weight_between(Index first, Index last) const {
    return (weight_before(0, last) - weight_before(0, first)) +
           (weight_before(1, last) - weight_before(1, first));
  }
  // Without ties all counts and scatters are alike. Reading them at row & tie_mask() then stays in
  // one cache line, which halves a sweep's memory traffic. Lanes past `size` may read a count of 1.
  Index tie_mask() const { return has_ties() || is_weighted() || size < kPadding ? ~Index{0} : 0; }
  // Moves row order[k] to place k.
  void reorder(const Indices& order);
  // Gives each observation the value of its row.
  Vector per_observation(const Vector& per_row) const;

  RowRuns runs;  // the observations of each row
  Index size;
  Matrix x;
  Vector count;
  Vector mean;     // of y, over the tied rows
  Vector scatter;  // sum of squares of y about that mean
  // With weights: their running sum and its rounding error, so that a difference keeps its digits.
  Matrix weight_before;
};

// Rows first .. last - 1 of a Sample.
struct Span {
  Index first, last;
};

}  // namespace npmc
