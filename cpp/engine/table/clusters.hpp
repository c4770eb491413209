#pragma once

#include "support/types.hpp"

namespace npmc {

// Sets of rows whose errors may depend on each other. By default there are none.
class Clusters {
 public:
  // One label from 0 per row, or none at all. The clusters keep the order of their labels.
  Clusters(Indices labels = {});

  bool empty() const { return of_.empty(); }
  Index count() const { return sizes_.size(); }
  Index of(Index row) const { return of_[row]; }
  const Indices& labels() const { return of_; }
  const Vector& sizes() const { return sizes_; }

  // One row of column sums per cluster.
  Matrix sums(MatrixView values) const;
  // For centred values: the products of different rows of one cluster, over the sum of squares.
  double clumping(VectorView values) const;
  // The correlation of centred values within clusters, or 0 if that is negative.
  double correlation(VectorView values) const;

 private:
  Indices of_;
  Vector sizes_;
};

}  // namespace npmc
