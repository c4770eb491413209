// Stage 1, the table: columns sorted, ranked and coded once, with the response and the clusters.
// Rows are sorted by the ranks of (y, x_1, ..., x_d), each column turned to rise with y. The normal
// score of rank R is Phi^-1((R - 1/2) / n) (van der Waerden, 1952, with Hazen's positions).
#pragma once

#include <map>

#include "engine/table/canonical_table.hpp"
#include "engine/table/clusters.hpp"

namespace npmc {

// The least distance between two different values, which are in ascending order.
inline double least_step(VectorView sorted) {
  double step = kInfinity;
  for (Index i = 1; i < sorted.size(); ++i) {
    if (sorted[i] > sorted[i - 1]) step = std::min(step, sorted[i] - sorted[i - 1]);
  }
  return step;
}

struct Observations {
  // `labels` holds a cluster from 0 per row, or is empty.
  Observations(MatrixView x, VectorView response, const Indices& levels, const Indices& labels,
               NormalQuantiles quantiles)
      : sign(skews_left(response) ? -1 : 1),
        table(x, sign * response, levels, std::move(quantiles)),
        y(table.y().array() - table.y().mean()) {
    y *= std::sqrt(y.size() - 1) / y.norm();
    step = least_step(y);
    // Each cluster is named by its first row, so that its label plays no part.
    std::map<Index, Index> first;
    Indices named(labels.size());
    for (Index i = 0; i < length(labels); ++i)
      named[i] = first.try_emplace(labels[table.original_rows()[i]], i).first->second;
    clusters = named;
  }

  Index units() const { return clusters.empty() ? table.rows() : clusters.count(); }

  double sign;  // turns y to skew to the right, so that -y has the same canonical order
  CanonicalTable table;
  Clusters clusters;
  Vector y;     // with mean 0 and variance 1
  double step;  // of its grid

 private:
  static bool skews_left(VectorView values) {
    const Vector unit = (values.array() - accurate_mean(values)).matrix().stableNormalized();
    return unit.dot(unit.cwiseAbs2()) < -1e-9;
  }
};

}  // namespace npmc
