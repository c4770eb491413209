#include "smoothing/sample.hpp"

#include "support/parallel.hpp"
#include "support/sort.hpp"

namespace npmc {

Sample::Sample(MatrixView rows, VectorView y) : position(rows.rows()) {
  RowRuns runs = sort_rows(rows);
  size = runs.count();
  x.resize(size + kPadding, rows.cols());
  for (Vector* summary : {&count, &mean, &scatter}) {
    summary->resize(size + kPadding);
    summary->tail(kPadding).setZero();
  }
  parallel_spans(size, 1 << 15, 5.0 * rows.rows(), [&](Index first, Index last) {
    for (Index k = first; k < last; ++k) {
      const Index* tied = &runs.order[runs.starts[k]];
      const Index ties = runs.starts[k + 1] - runs.starts[k];
      for (Index j = 0; j < rows.cols(); ++j) x(k, j) = rows(tied[0], j);
      double centre = y[tied[0]], squares = 0;
      if (ties > 1) {
        double excess = 0;
        for (Index i = 1; i < ties; ++i) excess += y[tied[i]] - centre;
        centre += excess / ties;
        for (Index i = 0; i < ties; ++i) squares += square(y[tied[i]] - centre);
      }
      for (Index i = 0; i < ties; ++i) position[tied[i]] = k;
      count[k] = static_cast<double>(ties);
      mean[k] = centre;
      scatter[k] = squares;
    }
  });
  for (Index j = 0; j < x.cols(); ++j) x.col(j).tail(kPadding).setConstant(x(size - 1, j));
  starts = std::move(runs.starts);
}

void Sample::reorder(const Indices& order) {
  const auto permute = [&](auto&& values) { values.head(size) = values(order).eval(); };
  for (Index j = 0; j < x.cols(); ++j) permute(x.col(j));
  for (Vector* summary : {&count, &mean, &scatter}) permute(*summary);
  Indices place(size);
  for (Index k = 0; k < size; ++k) place[order[k]] = k;
  for (Index& k : position) k = place[k];
}

}  // namespace npmc
