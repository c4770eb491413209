#include "null_model/ranks.hpp"

#include "support/linalg.hpp"
#include "support/parallel.hpp"
#include "support/sort.hpp"

namespace npmc {
namespace {

Vector centred_ranks(VectorView values) {
  const Indices ranks = doubled_ranks(values);
  Vector centred(values.size());
  for (Index i = 0; i < values.size(); ++i)
    centred[i] = static_cast<double>(ranks[i] - (values.size() - 1));
  return centred;
}

}  // namespace

Indices doubled_ranks(VectorView values) {
  const RowRuns runs = sort_rows(values);
  Indices ranks(values.size());
  for (Index k = 0; k < runs.count(); ++k) {
    const Index first = runs.starts[k], last = runs.starts[k + 1];
    for (Index i = first; i < last; ++i) ranks[runs.order[i]] = first + last - 1;
  }
  return ranks;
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

}  // namespace npmc
