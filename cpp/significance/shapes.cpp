#include "significance/shapes.hpp"

#include "support/distributions.hpp"

namespace npmc {

Matrix waves_along(const Indices& ranks, const NormalQuantiles& quantiles, Index count) {
  const Index n = length(ranks);
  Matrix waves(n, count);
  for (Index i = 0; i < n; ++i)
    waves(i, 0) = std::cos(kPi * normal_tail(quantiles[ranks[i]] * std::sqrt(0.5)));
  // Chebyshev's recurrence.
  for (Index k = 1; k < count; ++k) {
    for (Index i = 0; i < n; ++i)
      waves(i, k) = 2 * waves(i, 0) * waves(i, k - 1) - (k > 1 ? waves(i, k - 2) : 1);
  }
  return waves;
}

Side side_of(const CanonicalTable& table, Index place) {
  const std::vector<Feature>& features = table.features_at(place);
  if (!table.is_nominal(place)) return Side(features.back());
  Matrix shapes(table.rows(), std::min(length(features) - 1, kMaxContrasts));
  for (Index k = 0; k < shapes.cols(); ++k) shapes.col(k) = features[k].values();
  return {std::move(shapes), true};
}

}  // namespace npmc
