// Functions of one column, the smoothest first, from which directions are built.
#pragma once

#include "engine/table/canonical_table.hpp"

namespace npmc {

// Column k is cos((k + 1) t), from cos t, by Chebyshev's recurrence.
Matrix cosines(VectorView first, Index count);
void write_cosines(VectorView first, Eigen::Ref<Matrix> waves);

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
class Side {
 public:
  Side(Matrix columns, bool nominal)
      : is_nominal(nominal),
        owned_(std::move(columns)),
        dense_(owned_.data(), owned_.rows(), owned_.cols()) {}
  // Its shapes, or the first so many of its factor's indicators. The feature must outlive it.
  Side(const Feature& feature, bool nominal, Index count)
      : is_nominal(nominal),
        dense_(feature.all_values().data(), feature.all_values().rows(), nominal ? count : 1),
        feature_(&feature),
        waves_(count - dense_.cols()) {}
  Side(Side&&) = default;

  Index count() const { return dense_.cols() + waves_; }
  // How many take part in products of order 0, 1 or 2.
  Index count(Index order) const { return is_nominal ? count() : std::min(order + 1, count()); }
  // The first so many, in the rows first, first + stride, ...
  Matrix block(Index first, Index rows, Index shapes, Index stride = 1) const;
  Matrix shapes() const { return block(0, dense_.rows(), count()); }
  // Of some columns times the shapes: a row per shape.
  Matrix sums(MatrixView values) const;

  const bool is_nominal;

 private:
  Matrix owned_;
  Eigen::Map<const Matrix> dense_;
  const Feature* feature_ = nullptr;  // gives the waves that follow those
  Index waves_ = 0;
};

Side side_of(const CanonicalTable& table, Index place);

}  // namespace npmc
