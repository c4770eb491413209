// A data set in an arrangement that depends on its values alone, which frees a test from the order
// of rows and columns, and from units.
#pragma once

#include "engine/table/features.hpp"
#include "support/lazy.hpp"
#include "support/sort.hpp"

namespace npmc {

struct CanonicalForm {
  Indices rows;     // the original row at each place
  Indices columns;  // the original column at each place
  Vector signs;     // per original column: the orientation in which its ranks rise with y's
};

struct SortedColumn {
  RowRuns runs;
  Indices ranks;  // doubled
};

// A table with fewer rows has a null model and a calibration of its own.
inline constexpr Index kManyRows = 100;

class CanonicalTable {
 public:
  // `levels` is 0 for a numeric column. A categorical one holds codes from 0, each of which occurs.
  CanonicalTable(MatrixView x, VectorView y, const Indices& levels, NormalQuantiles quantiles);

  Index rows() const { return y_.size(); }
  bool has_few_rows() const { return rows() < kManyRows; }
  const Vector& y() const { return y_; }
  const NormalQuantiles& quantiles() const { return quantiles_; }

  // The non-constant ones among original columns, by their places in ascending order.
  Indices places(const Indices& columns) const;
  VectorView column(Index place) const { return x_.col(place); }
  const SortedColumn& sorted(Index place) const;
  // Whether it is categorical with three levels or more. One with two is as good as numeric.
  bool is_nominal(Index place) const { return is_nominal_[place]; }
  // Those of features_of, or a nominal column's indicators, the most frequent level first.
  const std::vector<Feature>& features_at(Index place) const;
  std::vector<const Feature*> features(const Indices& places) const;

  Index original_column(Index place) const { return form_.columns[place]; }
  // With the signs and the codes that it came with, in the canonical order of the rows.
  Vector original_values(Index place) const;
  const Indices& original_rows() const { return form_.rows; }
  Vector in_original_order(const Vector& values) const;

 private:
  std::vector<Indices> codes_;  // per original column: the code that each level came with
  Matrix x_;
  CanonicalForm form_;
  Indices place_of_;  // per original column; -1 if it is constant
  std::vector<bool> is_nominal_;
  Vector y_;
  NormalQuantiles quantiles_;
  std::vector<Lazy<SortedColumn>> sorted_;
  std::vector<Lazy<std::vector<Feature>>> features_;
};

}  // namespace npmc
