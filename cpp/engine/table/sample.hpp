// Stage 1, the table: columns sorted, ranked and coded once, with the responses, the clusters and
// the weights. Rows are sorted by the ranks of (y, x_1, ..., x_d), each column turned to rise with
// y. The normal score of rank R is Phi^-1((R - 1/2) / n) (van der Waerden, 1952, with Hazen's
// positions).
#pragma once

#include "engine/table/canonical_table.hpp"
#include "engine/table/clusters.hpp"
#include "engine/table/plan.hpp"
#include "engine/table/row_weights.hpp"

namespace npmc {

// The least distance between two different values, which are in ascending order.
double least_step(VectorView sorted);

// One column to be explained.
struct Response {
  // `number` is its place among those of the observations, if it has one.
  Response(Vector values, const RowWeights& weights, Index number = -1);

  Vector y;            // scaled, with mean 0 and variance 1; all 0 if it is constant
  double mean, scale;  // that were taken out
  double step;         // of its grid
  Index number;
};

// What is known of the rows beside x and y. Each part may be empty.
struct RowFacts {
  Indices clusters;  // a label from 0 per row
  Vector weights;
  Index classes = 0;      // if y holds the codes of so many, from 0
  bool is_timed = false;  // whether some columns are the past of the others
};

// The rows in an order that follows from their values alone, whatever the signs and the labels.
Indices order_of_ties(MatrixView x, VectorView y, const Indices& levels, const RowFacts& facts);

struct Observations {
  Observations(MatrixView x, VectorView y, const Indices& levels, const RowFacts& facts,
               NormalQuantiles quantiles);

  Index units() const { return clusters.empty() ? table.rows() : clusters.count(); }

  double sign;  // turns y to skew to the right, so that -y has the same canonical order
  CanonicalTable table;
  Clusters clusters;
  RowWeights weights;
  bool is_timed;
  Plan plan;
  std::vector<Response> responses;  // y times the sign, or each class's indicator

 private:
  Observations(MatrixView x, VectorView y, const Indices& levels, const RowFacts& facts,
               NormalQuantiles quantiles, const TieBreak& tie_break);
};

}  // namespace npmc
