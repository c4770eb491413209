#include "lack_of_fit/smooth_means.hpp"

#include "engine/directions/subspace.hpp"

namespace npmc {

PartialEffect smooth_means(MatrixView x, VectorView y, const RowFacts& facts, Detail detail,
                           NormalQuantiles quantiles) {
  const Observations sample(x, y, {0}, facts, std::move(quantiles));
  const Response& response = sample.responses[0];
  const Indices places = sample.table.places({0});
  if (places.empty() || response.scale == 0) return {};
  Subspace constant;
  constant.add(sample.weights.roots(y.size()), 1);
  PartialEffect effect =
      partial_effect(sample, places[0], constant, sample.sign * response.y, detail);
  effect.rescale(response.scale);
  return effect;
}

}  // namespace npmc
