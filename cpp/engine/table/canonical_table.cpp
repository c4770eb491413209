#include "engine/table/canonical_table.hpp"

#include "engine/table/plan.hpp"
#include "support/distributions.hpp"
#include "support/linalg.hpp"
#include "support/parallel.hpp"

namespace npmc {
namespace {

Vector centred_ranks(VectorView values) {
  const Indices ranks = doubled_ranks(values);
  return Eigen::VectorX<Index>::Map(ranks.data(), length(ranks)).cast<double>().array() -
         (values.size() - 1.0);
}

// Per code: where its first row stands.
Vector first_rows(VectorView codes, Index count, const Indices& order) {
  Vector firsts = Vector::Zero(count);
  for (Index i = length(order); i-- > 0;) firsts[static_cast<Index>(codes[order[i]])] = i;
  return firsts;
}

CanonicalForm canonical_form(MatrixView x, VectorView y, const TieBreak& tie_break,
                             bool has_clusters) {
  const Index n = x.rows(), d = x.cols();
  const Vector y_ranks = centred_ranks(y);
  CanonicalForm form{{}, {}, Vector(d)};
  // A column's signature is its ranks, listed in the order of y and then of themselves. Columns
  // that are monotone functions of each other share it, so their skewness comes last.
  Matrix table(n, d + 1), signatures(n + 1, d);
  table.col(0) = y_ranks;
  const RowRuns by_y = sort_rows(y_ranks);
  parallel_for(d, 60.0 * n * d, [&](Index j) {
    const Vector ranks = centred_ranks(x.col(j));
    const double rise = y_ranks.dot(ranks);
    form.signs[j] = rise == 0 ? leading_sign(ranks, tie_break) : rise < 0 ? -1 : 1;
    table.col(1 + j) = form.signs[j] * ranks;
    double* signature = &signatures(0, j);
    for (Index i = 0; i < n; ++i) signature[i] = table(by_y.order[i], 1 + j);
    for (Index k = 0; k < by_y.count() && by_y.count() < n; ++k)
      std::sort(signature + by_y.starts[k], signature + by_y.starts[k + 1]);
    const Vector unit = (x.col(j).array() - accurate_mean(x.col(j))).matrix().normalized();
    signature[n] = std::round(1e6 * form.signs[j] * unit.array().cube().sum());
  });
  for (Index j = 0; j < d; ++j) form.columns.push_back(j);
  std::stable_sort(form.columns.begin(), form.columns.end(), [&](Index a, Index b) {
    const double *first = &signatures(0, a), *second = &signatures(0, b);
    if (const auto [p, q] = std::mismatch(first, first + n + 1, second); p <= first + n)
      return *p < *q;
    return leading_sign(table.col(1 + a) - table.col(1 + b), tie_break) < 0;
  });
  signatures.topRows(n) = table.rightCols(d);
  for (Index j = 0; j < d; ++j) table.col(1 + j) = signatures.col(form.columns[j]).head(n);
  RowRuns rows = sort_rows(table);
  // Equal rows may still differ in their clusters.
  if (has_clusters && rows.count() < n) {
    rows = sort_rows(take_rows(table, tie_break()));
    for (auto& row : rows.order) row = tie_break()[row];
  }
  form.rows = widened(rows.order);
  return form;
}

// Renumbers each nominal column's levels by their mean rank in y, so that their labels play no
// part.
Matrix with_ordered_levels(Matrix x, VectorView y, const Indices& levels, const TieBreak& tie_break,
                           std::vector<Indices>& orders) {
  for (Index j = 0; j < x.cols(); ++j) {
    if (levels[j] <= 2) continue;
    const Vector ranks = centred_ranks(y);
    // Per level: the mean rank, the count, the sum of the squared ranks, and what settles a tie.
    Matrix moments = Matrix::Zero(levels[j], 4);
    for (Index i = 0; i < x.rows(); ++i) {
      const auto level = static_cast<Index>(x(i, j));
      moments(level, 0) += ranks[i], moments(level, 1) += 1, moments(level, 2) += square(ranks[i]);
    }
    for (Index l = 0; l < levels[j]; ++l) moments(l, 0) /= std::max(1.0, moments(l, 1));
    if (tie_break && sort_rows(moments).count() < levels[j])
      moments.col(3) = first_rows(x.col(j), levels[j], tie_break());
    const Indices& order = orders[j] = widened(sort_rows(moments).order);
    Vector codes(levels[j]);
    for (Index l = 0; l < levels[j]; ++l) codes[order[l]] = static_cast<double>(l);
    for (double& code : x.col(j)) code = codes[static_cast<Index>(code)];
  }
  return x;
}

}  // namespace

double leading_sign(VectorView values, const TieBreak& tie_break) {
  if (!tie_break || values.isZero(0)) return 1;
  const Indices& order = tie_break();
  return values[*std::find_if(order.begin(), order.end(),
                              [&](Index i) { return values[i] != 0; })] < 0
             ? -1
             : 1;
}

CanonicalTable::CanonicalTable(MatrixView x, VectorView y, const Indices& levels,
                               NormalQuantiles quantiles, const TieBreak& tie_break,
                               bool has_clusters)
    : codes_(x.cols()),
      x_(with_ordered_levels(x, y, levels, tie_break, codes_)),
      form_(canonical_form(x_, y, tie_break, has_clusters)),
      place_of_(x.cols()),
      y_(take_rows(y, form_.rows)),
      quantiles_(std::move(quantiles)),
      sorted_(x.cols()),
      features_(x.cols()) {
  Matrix arranged(x.rows(), x.cols());
  parallel_for(x.cols(), 5.0 * x.size(), [&](Index place) {
    arranged.col(place) = take_rows(x_.col(form_.columns[place]), form_.rows);
  });
  x_ = std::move(arranged);
  y_.array() -= y_[y_.size() / 2];
  for (Index place = 0; place < x.cols(); ++place) {
    const Index j = form_.columns[place];
    is_nominal_.push_back(levels[j] > 2);
    if (levels[j] <= 2) x_.col(place) *= form_.signs[j];
    place_of_[j] = is_constant(x_.col(place)) ? -1 : place;
  }
}

Indices CanonicalTable::places(const Indices& columns) const {
  Indices found;
  for (const Index j : columns) {
    if (place_of_.at(j) >= 0) found.push_back(place_of_[j]);
  }
  return sorted_distinct(std::move(found));
}

const RowRuns& CanonicalTable::sorted(Index place) const {
  return sorted_[place].get([&] { return sort_rows(column(place)); });
}

Vector CanonicalTable::ranks_or_codes(Index place, Index stride) const {
  if (is_nominal(place)) return strided(column(place), stride);
  const Indices all = ranks(place);
  return strided(Eigen::VectorX<Index>::Map(all.data(), rows()), stride).cast<double>();
}

std::shared_ptr<const ThinnedColumn> CanonicalTable::thinned(Index place, Index stride) const {
  return thinned_.get({place, stride}, [&] {
    return std::make_shared<const ThinnedColumn>(ranks_or_codes(place, stride), is_nominal(place));
  });
}

Index CanonicalTable::width(const Indices& places) const {
  Index count = 0;
  for (const Index place : places) count += is_nominal(place) ? sorted(place).count() : 1;
  return count;
}

Indices CanonicalTable::levels_by_count(Index place) const {
  const RowRuns& runs = sorted(place);
  Vector rarity(runs.count());
  for (Index l = 0; l < runs.count(); ++l) rarity[l] = runs.starts[l] - runs.starts[l + 1];
  return stable_order(rarity);
}

const std::vector<Feature>& CanonicalTable::features_at(Index place) const {
  return features_[place].get([&] {
    if (!is_nominal(place)) return features_of(column(place), ranks(place), place, quantiles_);
    Indices levels = levels_by_count(place);
    if (!Plan{rows()}.has_all_indicators(length(levels)))
      levels.resize(std::min(length(levels), kMaxContrasts + 1));
    return indicators_of(column(place), levels, place);
  });
}

Vector CanonicalTable::first_wave(Index place) const {
  return take_rows(first_waves_.get([&] {
    Vector waves = quantiles_;
    parallel_spans(waves.size(), 1 << 14, 40.0 * waves.size(), [&](Index first, Index last) {
      for (Index k = first; k < last; ++k)
        waves[k] = std::cos(kPi * normal_tail(waves[k] * std::sqrt(0.5)));
    });
    return waves;
  }),
                   ranks(place));
}

std::vector<const Feature*> CanonicalTable::features(const Indices& places) const {
  std::vector<const Feature*> found;
  for (const Index place : places) {
    checkpoint();
    for (const Feature& feature : features_at(place)) found.push_back(&feature);
  }
  return found;
}

Vector CanonicalTable::original_values(Index place) const {
  const Index j = original_column(place);
  if (!is_nominal(place)) return form_.signs[j] * column(place);
  Vector codes = column(place);
  for (double& code : codes) code = static_cast<double>(codes_[j][static_cast<Index>(code)]);
  return codes;
}

Vector CanonicalTable::in_original_order(const Vector& values) const {
  Vector original(rows());
  for (Index i = 0; i < rows(); ++i) original[form_.rows[i]] = values[i];
  return original;
}

}  // namespace npmc
