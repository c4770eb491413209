#include "engine/effects/binned_means.hpp"

#include <utility>

namespace npmc {

RowRuns in_bins(RowRuns runs, Index count) {
  if (runs.count() <= count) return runs;
  const Index n = length(runs.order);
  Rows starts;
  for (Index k = 0, last = -1; k < runs.count(); ++k) {
    const Index bin = (Index{runs.starts[k]} + runs.starts[k + 1]) * count / (2 * n);
    if (bin > last) starts.push_back(runs.starts[k]);
    last = bin;
  }
  starts.push_back(n);
  return {std::move(runs.order), std::move(starts)};
}

Matrix binned_means(const RowRuns& bins, VectorView x, VectorView residuals, VectorView weights,
                    const Indices& clusters) {
  Matrix means(bins.count(), 3);
  Vector of_clusters =
      Vector::Zero(clusters.empty() ? 0 : 1 + *std::max_element(clusters.begin(), clusters.end()));
  for (Index k = 0; k < bins.count(); ++k) {
    // Squares about 0, the null hypothesis, as in the test: a bin of one row then has an error too.
    double size = 0, position = 0, sum = 0, squares = 0;
    for (Index i = bins.starts[k]; i < bins.starts[k + 1]; ++i) {
      const Index row = bins.order[i];
      const double weight = weights.size() ? weights[row] : 1;
      const double term = residuals[row] * std::sqrt(weight);
      size += weight, position += weight * x[row], sum += term;
      if (clusters.empty()) {
        squares += square(term);
      } else {
        of_clusters[clusters[row]] += term;
      }
    }
    for (Index i = bins.starts[k]; !clusters.empty() && i < bins.starts[k + 1]; ++i)
      squares += square(std::exchange(of_clusters[clusters[bins.order[i]]], 0.0));
    means.row(k) << position / size, sum / size, std::sqrt(squares) / size;
  }
  return means;
}

}  // namespace npmc
