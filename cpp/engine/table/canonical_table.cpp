#include "engine/table/canonical_table.hpp"

#include "support/linalg.hpp"
#include "support/parallel.hpp"

namespace npmc {
namespace {

Vector centred_ranks(VectorView values) {
  const Indices ranks = doubled_ranks(values);
  return Eigen::VectorX<Index>::Map(ranks.data(), length(ranks)).cast<double>().array() -
         (values.size() - 1.0);
}

CanonicalForm canonical_form(MatrixView x, VectorView y) {
  const Index n = x.rows(), d = x.cols();
  const Vector y_ranks = centred_ranks(y);
  CanonicalForm form{{}, {}, Vector(d)};
  // A column's signature is its ranks, listed in the order of y and then of themselves. Columns
  // that are monotone functions of each other share it, so their skewness comes last.
  Matrix ranks(n, d), signatures(d, n + 1);
  parallel_for(d, 60.0 * n * d, [&](Index j) {
    Matrix pair(n, 2);
    pair << y_ranks, centred_ranks(x.col(j));
    form.signs[j] = pair.col(0).dot(pair.col(1)) < 0 ? -1 : 1;
    ranks.col(j) = pair.col(1) *= form.signs[j];
    signatures.row(j).head(n) = ranks.col(j)(sort_rows(pair).order);
    const Vector unit = (x.col(j).array() - accurate_mean(x.col(j))).matrix().normalized();
    signatures(j, n) = std::round(1e6 * form.signs[j] * unit.array().cube().sum());
  });
  form.columns = sort_rows(signatures).order;

  Matrix table(n, d + 1);
  table << y_ranks, take_columns(ranks, form.columns);
  form.rows = sort_rows(table).order;
  return form;
}

// Renumbers each nominal column's levels by their mean rank in y, so that their labels play no
// part.
Matrix with_ordered_levels(Matrix x, VectorView y, const Indices& levels,
                           std::vector<Indices>& orders) {
  for (Index j = 0; j < x.cols(); ++j) {
    if (levels[j] <= 2) continue;
    const Vector ranks = centred_ranks(y);
    // Per level: the mean rank, the count, and the sum of the squared ranks.
    Matrix moments = Matrix::Zero(levels[j], 3);
    for (Index i = 0; i < x.rows(); ++i) {
      const auto level = static_cast<Index>(x(i, j));
      moments(level, 0) += ranks[i], moments(level, 1) += 1, moments(level, 2) += square(ranks[i]);
    }
    for (Index l = 0; l < levels[j]; ++l) moments(l, 0) /= std::max(1.0, moments(l, 1));
    const Indices& order = orders[j] = sort_rows(moments).order;
    Vector codes(levels[j]);
    for (Index l = 0; l < levels[j]; ++l) codes[order[l]] = static_cast<double>(l);
    for (double& code : x.col(j)) code = codes[static_cast<Index>(code)];
  }
  return x;
}

std::vector<Feature> indicators_of(const RowRuns& runs, Index place) {
  Vector rarity(runs.count());
  for (Index l = 0; l < runs.count(); ++l) rarity[l] = runs.starts[l] - runs.starts[l + 1];
  std::vector<Feature> features;
  for (const Index l : stable_order(rarity)) {
    checkpoint();
    const Index n = length(runs.order), count = runs.starts[l + 1] - runs.starts[l];
    Vector indicator = Vector::Zero(n);
    Indices ranks(n, n - count - 1);
    for (Index i = runs.starts[l]; i < runs.starts[l + 1]; ++i)
      indicator[runs.order[i]] = 1, ranks[runs.order[i]] = 2 * n - count - 1;
    features.emplace_back(indicator, ranks, place);
  }
  return features;
}

}  // namespace

CanonicalTable::CanonicalTable(MatrixView x, VectorView y, const Indices& levels,
                               NormalQuantiles quantiles)
    : codes_(x.cols()),
      x_(with_ordered_levels(x, y, levels, codes_)),
      form_(canonical_form(x_, y)),
      place_of_(x.cols()),
      y_(take_rows(y, form_.rows)),
      quantiles_(std::move(quantiles)),
      sorted_(x.cols()),
      features_(x.cols()) {
  x_ = take_rows(take_columns(x_, form_.columns), form_.rows);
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

const SortedColumn& CanonicalTable::sorted(Index place) const {
  return sorted_[place].get([&] {
    RowRuns runs = sort_rows(column(place));
    Indices ranks = doubled_ranks(runs);
    return SortedColumn{std::move(runs), std::move(ranks)};
  });
}

const std::vector<Feature>& CanonicalTable::features_at(Index place) const {
  return features_[place].get([&] {
    return is_nominal(place) ? indicators_of(sorted(place).runs, place)
                             : features_of(column(place), sorted(place).ranks, place, quantiles_);
  });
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
