#include "engine/table/sample.hpp"

#include <map>
#include <memory>

#include "support/label_free_order.hpp"
#include "support/linalg.hpp"

namespace npmc {

static double sign_of_skew(VectorView values, const TieBreak& tie_break) {
  const Vector unit = (values.array() - accurate_mean(values)).matrix().stableNormalized();
  const double skew = unit.dot(unit.cwiseAbs2());
  if (std::abs(skew) > 1e-9) return skew < 0 ? -1 : 1;
  return leading_sign((unit.array().abs() > 1e-9).select(unit, 0), tie_break);
}

Indices order_of_ties(MatrixView x, VectorView y, const Indices& levels, const RowFacts& facts) {
  std::vector<Attribute> columns{{y, facts.classes > 0, 1}};
  for (Index j = 0; j < x.cols(); ++j) columns.push_back({x.col(j), levels[j] > 2, 0});
  if (facts.weights.size()) columns.push_back({facts.weights, false, 2});
  if (!facts.clusters.empty())
    columns.push_back(
        {Eigen::VectorX<Index>::Map(facts.clusters.data(), y.size()).cast<double>(), true, 3});
  return label_free_order(columns);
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
    : Observations(x, y, levels, facts, std::move(quantiles),
                   [&, order = std::make_shared<Lazy<Indices>>()]() -> const Indices& {
                     return order->get([&] { return order_of_ties(x, y, levels, facts); });
                   }) {}

Observations::Observations(MatrixView x, VectorView y, const Indices& levels, const RowFacts& facts,
                           NormalQuantiles quantiles, const TieBreak& tie_break)
    : sign(facts.classes ? 1 : sign_of_skew(y, tie_break)),
      table(x, sign * y, levels, std::move(quantiles), tie_break, !facts.clusters.empty()),
      weights(facts.weights.size() ? Vector(take_rows(facts.weights, table.original_rows()))
                                   : Vector()),
      is_timed(facts.is_timed),
      plan{x.rows(), std::max<Index>(1, facts.classes), !weights.empty(),
           facts.clusters.empty() && !is_timed} {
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
