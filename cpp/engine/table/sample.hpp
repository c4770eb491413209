// Stage 1, the table: columns sorted, ranked and coded once, with the response and the clusters.
// Rows are sorted by the ranks of (y, x_1, ..., x_d), each column turned to rise with y. The normal
// score of rank R is Phi^-1((R - 1/2) / n) (van der Waerden, 1952, with Hazen's positions).
#pragma once

#include "engine/table/canonical_table.hpp"
#include "engine/table/clusters.hpp"

namespace npmc {

// The least distance between two different values, which are in ascending order.
double least_step(VectorView sorted);

struct Observations {
  // `labels` holds a cluster from 0 per row, or is empty.
  Observations(MatrixView x, VectorView response, const Indices& levels, const Indices& labels,
               NormalQuantiles quantiles);

  Index units() const { return clusters.empty() ? table.rows() : clusters.count(); }

  double sign;  // turns y to skew to the right, so that -y has the same canonical order
  CanonicalTable table;
  Clusters clusters;
  Vector y;     // with mean 0 and variance 1
  double step;  // of its grid
};

}  // namespace npmc
