#include "engine/table/sample.hpp"

#include <map>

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

Observations::Observations(MatrixView x, VectorView response, const Indices& levels,
                           const Indices& labels, NormalQuantiles quantiles)
    : sign(skews_left(response) ? -1 : 1),
      table(x, sign * response, levels, std::move(quantiles)),
      y(table.y().array() - table.y().mean()) {
  y *= std::sqrt(y.size() - 1) / y.norm();
  step = least_step(y);
  // Each cluster is named by its first row, so that its label plays no part.
  std::map<Index, Index> first;
  Indices named(labels.size());
  for (Index i = 0; i < length(labels); ++i)
    named[i] = first.try_emplace(labels[table.original_rows()[i]], i).first->second;
  clusters = named;
}

}  // namespace npmc
