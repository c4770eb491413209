#pragma once

#include "support/types.hpp"

namespace npmc {

// The distinct rows of a data set, in lexicographic order, each with a summary of its responses.
// Tied rows share one window, so heavy ties make a fit cheaper.
struct Sample {
  // The arrays run this far past `size`, repeating the last row with a count of 0, so that vector
  // loops need no scalar tail.
  static constexpr Index kPadding = 16;

  Sample(MatrixView rows, VectorView y);

  Index columns() const { return x.cols(); }
  Index observations() const { return length(position); }
  // Moves row order[k] to place k.
  void reorder(const Indices& order);

  Index size;
  Matrix x;
  Vector count;
  Vector mean;       // of y, over the tied rows
  Vector scatter;    // sum of squares of y about that mean
  Indices starts;    // how many observations precede each row, until the rows are reordered
  Indices position;  // of each observation among the distinct rows
};

// Rows first .. last - 1 of a Sample.
struct Span {
  Index first, last;
};

}  // namespace npmc
