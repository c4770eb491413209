// Functions of one column, the smoothest first, from which directions are built.
#pragma once

#include "engine/table/canonical_table.hpp"

namespace npmc {

// Column k is cos((k + 1) pi Phi(s / sqrt 2)) of the normal scores s of these doubled ranks. That
// sets the waves' density between even in the ranks, which is blind in the tails, and even in s,
// which wastes them there.
Matrix waves_along(const Indices& ranks, const NormalQuantiles& quantiles, Index count);

// How many smooth functions of a fit so many independent units can afford.
inline Index smooth_count(Index units) { return std::min<Index>(round_cbrt(units), 12); }

// The constant and `count` smooth functions, at least two, of the ranks of fitted values, which
// are of about unit size: their normal scores, the squares of those, and cosines.
Matrix smooth_functions(const Vector& fitted, const NormalQuantiles& quantiles, Index count);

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

// A nominal column enters an interaction with this many contrasts.
inline constexpr Index kMaxContrasts = 6;

Side side_of(const CanonicalTable& table, Index place);

}  // namespace npmc
