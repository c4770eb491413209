#include "engine/table/sample.hpp"

#include <map>

#include "support/linalg.hpp"

namespace npmc {

static bool skews_left(VectorView values) {
  const Vector unit = (values.array() - accurate_mean(values)).matrix().stableNormalized();
  return unit.dot(unit.cwiseAbs2()) < -1e-9;
}

double least_step(VectorView sorted) {
  double step = kInfinity;
  for (Index i = 1; i < sorted.size(); ++i) {
    if (sorted[i] > sorted[i - 1]) step = std::min(step, sorted[i] - sorted[i - 1]);
  }
  return step;
}

Response::Response(Vector values, const RowWeights& weights, Index place)
    : y(std::move(values)), mean(y[0]), scale(0), step(kInfinity), number(place) {
  const Index n = y.size();
  if (is_constant(y)) {
    y.setZero();
    return;
  }
  mean = weights.empty() ? y.mean() : y.dot(weights.values(n)) / n;
  y.array() -= mean;
  Vector sorted = y;
  if (!std::is_sorted(sorted.begin(), sorted.end())) std::sort(sorted.begin(), sorted.end());
  weights.scale(0, y);
  const double factor = std::sqrt(n - 1) / y.norm();
  y *= factor;
  scale = 1 / factor, step = least_step(factor * sorted);
}

Observations::Observations(MatrixView x, VectorView y, const Indices& levels, const RowFacts& facts,
                           NormalQuantiles quantiles)
    : sign(!facts.classes && skews_left(y) ? -1 : 1),
      table(x, sign * y, levels, std::move(quantiles)),
      weights(facts.weights.size() ? Vector(take_rows(facts.weights, table.original_rows()))
                                   : Vector()),
      is_timed(facts.is_timed) {
  if (!facts.classes) responses.emplace_back(table.y(), weights, 0);
  for (Index k = 0; k < facts.classes; ++k)
    responses.emplace_back((take_rows(y, table.original_rows()).array() == k).cast<double>(),
                           weights, k);
  const Indices& labels = facts.clusters;
  // Each cluster is named by its first row, so that its label plays no part.
  std::map<Index, Index> first;
  Indices named(labels.size());
  for (Index i = 0; i < length(labels); ++i)
    named[i] = first.try_emplace(labels[table.original_rows()[i]], i).first->second;
  clusters = named;
}

}  // namespace npmc
