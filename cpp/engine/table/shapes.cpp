#include "engine/table/shapes.hpp"

#include "engine/table/clusters.hpp"
#include "engine/table/knots.hpp"
#include "support/linalg.hpp"

namespace npmc {

Matrix cosines(VectorView first, Index count) {
  Matrix waves(first.size(), count);
  if (count > 0) waves.col(0) = first;
  if (count > 1) waves.col(1) = 2 * first.array().square() - 1;
  for (Index k = 2; k < count; ++k)
    waves.col(k) = 2 * first.cwiseProduct(waves.col(k - 1)) - waves.col(k - 2);
  return waves;
}

Vector rank_cosine(const Indices& ranks) {
  const Index n = length(ranks);
  Vector wave(n);
  for (Index i = 0; i < n; ++i) wave[i] = std::cos(kPi * (ranks[i] + 1) / (2 * n));
  return wave;
}

Matrix smooth_functions(const Vector& fitted, const NormalQuantiles& quantiles, Index count) {
  const Index n = fitted.size(), waves = std::max<Index>(0, count - 2);
  const Indices ranks = doubled_ranks((fitted.array() * kTieGrid + kTieOffset).round().matrix());
  const Vector scores = quantiles(ranks);
  Matrix basis(n, 3 + waves);
  basis.leftCols(3) << Vector::Ones(n), scores, scores.cwiseAbs2();
  basis.rightCols(waves) = cosines(rank_cosine(ranks), waves);
  return basis;
}

Vector level_means(const CanonicalTable& table, Index place, const Vector& values) {
  const Clusters levels(table.sorted(place).ranks);
  const Vector means = levels.sums(values).col(0).cwiseQuotient(levels.sizes());
  Vector key = take_rows(means, levels.labels());
  if (key.norm() < 1e-6 * std::sqrt(key.size())) key = table.features_at(place)[0].values();
  return key * (std::sqrt(key.size()) / key.norm());
}

Side side_of(const CanonicalTable& table, Index place) {
  const std::vector<Feature>& features = table.features_at(place);
  if (!table.is_nominal(place)) return Side(features.back());
  Matrix shapes(table.rows(), std::min(length(features) - 1, kMaxContrasts));
  for (Index k = 0; k < shapes.cols(); ++k) shapes.col(k) = features[k].values();
  return {std::move(shapes), true};
}

}  // namespace npmc
