// Functions of one column, the smoothest first, from which directions are built.
#pragma once

#include "engine/table/canonical_table.hpp"

namespace npmc {

// Column k is cos((k + 1) t), from cos t, by Chebyshev's recurrence.
Matrix cosines(VectorView first, Index count);

// Half a period along doubled ranks.
Vector rank_cosine(const Indices& ranks);

// How many smooth functions of a fit so many independent units can afford.
inline Index smooth_count(Index units) { return std::min<Index>(round_cbrt(units), 12); }

// The constant and `count` smooth functions, at least two, of the ranks of fitted values, which
// are of about unit size: their normal scores, the squares of those, and cosines.
Matrix smooth_functions(const Vector& fitted, const NormalQuantiles& quantiles, Index count);

// In each row, the mean of centred values in its level of a factor, scaled to a variance of 1. If
// the means are all equal, the first indicator.
Vector level_means(const CanonicalTable& table, Index place, const Vector& values);

// One side of an interaction: shapes of variance about 1.
struct Side {
  Side(Matrix columns, bool nominal)
      : owned(std::move(columns)),
        shapes(owned.data(), owned.rows(), owned.cols()),
        is_nominal(nominal) {}
  // The feature must outlive it.
  explicit Side(const Feature& feature)
      : shapes(feature.shapes().data(), feature.shapes().rows(), feature.shape_count()),
        is_nominal(false) {}
  Side(Side&&) = default;

  Matrix owned;
  Eigen::Map<const Matrix> shapes;
  bool is_nominal;

  // How many take part in products of order 0, 1 or 2.
  Index count(Index order) const {
    return is_nominal ? shapes.cols() : std::min(order + 1, shapes.cols());
  }
};

Side side_of(const CanonicalTable& table, Index place);

}  // namespace npmc
