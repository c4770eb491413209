#include "significance/proxies.hpp"

#include "engine/common_causes/cause_search.hpp"
#include "engine/directions/beside.hpp"
#include "engine/looks/look_set.hpp"

namespace npmc {

Proxy proxy_for(const Engine& engine, Index place, const Indices& others, const NullModels& nulls) {
  Proxy found;
  const auto last = std::find_if(nulls.rbegin(), nulls.rend(), [](auto& each) { return !!each; });
  if (!engine.plan.seeks_causes || last == nulls.rend()) return found;
  const Indices& model = (*last)->places;
  const Vector key =
      engine.table.is_nominal(place)
          ? level_means(engine.table, place, engine.weights.unscaled((*last)->fitted))
          : engine.table.features_at(place).back().values();
  CauseSearch search(engine, likely_places(engine.table, others, key), key, {},
                     engine.plan.proxy_stride);
  search.extend(price_of_choice(engine.plan, length(others)));
  for (const Cause& cause : search.causes()) {
    const Indices read = sorted_distinct(cause.places);
    found.sources.insert(found.sources.end(), read.begin(), read.end());
    if (std::includes(model.begin(), model.end(), read.begin(), read.end())) continue;
    const Matrix columns = engine.weights.scaled(cause.at(1));
    for (const auto& null : nulls) {
      if (!null || null->variance == 0) continue;
      std::vector<Look> looks;
      const ScoreTest test(null->residuals, *null->nuisance, engine.clusters, engine.plan);
      LookSet set(test, Blockwise::of(columns));
      set.add(set.nest(0, {columns.cols()})[0], {});
      set.finish(looks);
      for (const Look& look : looks) {
        const double log_p = look.score.log_p + std::log(length(search.causes()) * length(nulls));
        if (log_p < found.log_p) found.log_p = log_p, found.strongest = read;
      }
    }
  }
  if (found.strongest.empty()) return found;
  const Index n = engine.table.rows();
  const Matrix terms = engine.weights.scaled(search.columns(Matrix(n, 0)));
  for (const auto& null : nulls) {
    if (!null) continue;
    const auto larger = beside(null->nuisance, terms);
    found.unexplained +=
        larger->remove_from(null->residuals).squaredNorm() / std::max<Index>(1, n - larger->rank());
  }
  return found;
}

}  // namespace npmc
