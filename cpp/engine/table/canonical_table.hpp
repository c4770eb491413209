// A data set in an arrangement that depends on its values alone, which frees a test from the order
// of rows and columns, and from units.
#pragma once

#include "engine/table/features.hpp"
#include "engine/table/thinned_column.hpp"
#include "support/lazy.hpp"
#include "support/memo.hpp"

namespace npmc {

struct CanonicalForm {
  Indices rows;     // the original row at each place
  Indices columns;  // the original column at each place
  Vector signs;     // per original column: the orientation in which its ranks rise with y's
};

// The original rows in an order that settles ties. It is worked out only if there are any.
// Without one, ties keep the order that they came in.
using TieBreak = std::function<const Indices&()>;

// The sign that makes the first of the values that is not 0, in that order, positive.
double leading_sign(VectorView values, const TieBreak& tie_break);

// A nominal column enters an interaction with this many contrasts.
inline constexpr Index kMaxContrasts = 6;

class CanonicalTable {
 public:
  // `levels` is 0 for a numeric column. A categorical one holds codes from 0, each of which occurs.
  CanonicalTable(MatrixView x, VectorView y, const Indices& levels, NormalQuantiles quantiles,
                 const TieBreak& tie_break = {}, bool has_clusters = false);

  Index rows() const { return y_.size(); }
  Index columns() const { return x_.cols(); }
  const Vector& y() const { return y_; }
  const NormalQuantiles& quantiles() const { return quantiles_; }

  // The non-constant ones among original columns, by their places in ascending order.
  Indices places(const Indices& columns) const;
  Indices all_places() const { return places(form_.columns); }
  VectorView column(Index place) const { return x_.col(place); }
  const RowRuns& sorted(Index place) const;
  Indices ranks(Index place) const { return doubled_ranks(sorted(place)); }
  // Its doubled ranks or its codes, in every so many rows. `thinned` keeps them for the next test.
  Vector ranks_or_codes(Index place, Index stride) const;
  std::shared_ptr<const ThinnedColumn> thinned(Index place, Index stride) const;
  // Whether it is categorical with three levels or more. One with two is as good as numeric.
  bool is_nominal(Index place) const { return is_nominal_[place]; }
  // Of the numeric columns, and of the levels of the others.
  Index width(const Indices& places) const;
  // A nominal column's codes, the most frequent first.
  Indices levels_by_count(Index place) const;
  // Those of features_of, or a nominal column's indicators in that order. Of a factor that is too
  // large for the screened spline, only the first few.
  const std::vector<Feature>& features_at(Index place) const;
  std::vector<const Feature*> features(const Indices& places) const;

  // cos(pi Phi(s / sqrt 2)) of a column's normal scores s. That sets the density of the waves that
  // follow from it between even in the ranks, which is blind in the tails, and even in s, which
  // wastes them there.
  Vector first_wave(Index place) const;

  Index original_column(Index place) const { return form_.columns[place]; }
  // What turned a numeric column: 1 or -1.
  double orientation(Index place) const { return form_.signs[original_column(place)]; }
  // With the signs and the codes that it came with, in the canonical order of the rows.
  Vector original_values(Index place) const;
  const Indices& original_rows() const { return form_.rows; }
  Vector in_original_order(const Vector& values) const;

 private:
  // Those of three searches that have no column in common.
  static constexpr Index kKeptThinned = 96;

  std::vector<Indices> codes_;  // per original column: the code that each level came with
  Matrix x_;
  CanonicalForm form_;
  Indices place_of_;  // per original column; -1 if it is constant
  std::vector<bool> is_nominal_;
  Vector y_;
  NormalQuantiles quantiles_;
  Lazy<Vector> first_waves_;  // per doubled rank
  std::vector<Lazy<RowRuns>> sorted_;
  Memo<std::pair<Index, Index>, std::shared_ptr<const ThinnedColumn>> thinned_{kKeptThinned};
  std::vector<Lazy<std::vector<Feature>>> features_;
};

}  // namespace npmc
