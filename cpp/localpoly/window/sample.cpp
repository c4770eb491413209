#include "localpoly/window/sample.hpp"

#include "support/parallel.hpp"

namespace npmc {

Sample::Sample(MatrixView rows, VectorView y, const Vector& weights) : runs(sort_rows(rows)) {
  size = runs.count();
  x.resize(size + kPadding, rows.cols());
  for (Vector* summary : {&count, &mean, &scatter}) {
    summary->resize(size + kPadding);
    summary->tail(kPadding).setZero();
  }
  const auto *order = runs.order.data(), *starts = runs.starts.data();
  parallel_spans(size, 1 << 15, 5.0 * rows.rows(), [&](Index first, Index last) {
    // Short loops keep many cache misses in flight.
    const auto gather = [&](const double* from, double* to) {
      for (Index k = first; k < last; ++k) to[k] = from[order[starts[k]]];
    };
    for (Index j = 0; j < rows.cols(); ++j) gather(rows.col(j).data(), &x(0, j));
    gather(y.data(), mean.data());
    for (Index k = first; k < last; ++k) {
      const auto* tied = order + starts[k];
      const Index ties = starts[k + 1] - starts[k];
      const auto weight = [&](Index i) { return weights.size() ? weights[tied[i]] : 1.0; };
      count[k] = weight(0);
      scatter[k] = 0;
      if (ties == 1) continue;
      double excess = 0;
      for (Index i = 1; i < ties; ++i)
        count[k] += weight(i), excess += weight(i) * (y[tied[i]] - mean[k]);
      mean[k] += excess / count[k];
      for (Index i = 0; i < ties; ++i) scatter[k] += weight(i) * square(y[tied[i]] - mean[k]);
    }
  });
  for (Index j = 0; j < x.cols(); ++j) x.col(j).tail(kPadding).setConstant(x(size - 1, j));
  if (weights.size() == 0) return;
  weight_before.setZero(2, size + 1);
  for (Index k = 0; k < size; ++k) {
    const double before = weight_before(0, k), after = before + count[k], added = after - before;
    weight_before(0, k + 1) = after;
    weight_before(1, k + 1) =
        weight_before(1, k) + ((before - (after - added)) + (count[k] - added));
  }
}

void Sample::reorder(const Indices& order) {
  const auto permute = [&](auto&& values) { values.head(size) = values(order).eval(); };
  for (Index j = 0; j < x.cols(); ++j) permute(x.col(j));
  for (Vector* summary : {&count, &mean, &scatter}) permute(*summary);
  RowRuns moved{Rows(observations()), Rows(size + 1)};
  for (Index k = 0, next = 0; k < size; moved.starts[++k] = next) {
    for (Index i = runs.starts[order[k]]; i < runs.starts[order[k] + 1]; ++i)
      moved.order[next++] = runs.order[i];
  }
  runs = std::move(moved);
}

Vector Sample::per_observation(const Vector& per_row) const {
  Vector result(observations());
  parallel_spans(size, 1 << 15, 3.0 * observations(), [&](Index first, Index last) {
    for (Index k = first; k < last; ++k) {
      for (Index i = runs.starts[k]; i < runs.starts[k + 1]; ++i)
        result[runs.order[i]] = per_row[k];
    }
  });
  return result;
}

}  // namespace npmc
