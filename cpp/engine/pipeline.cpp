#include "engine/pipeline.hpp"

#include <optional>

#include "engine/looks/look_set.hpp"

namespace npmc {

// Of a group's weight: what goes to the trends of all its columns together.
constexpr double kJointTrendWeight = 0.3;

std::shared_ptr<const NullModel> Engine::null_model(Route route, const Response& response,
                                                    const Indices& places,
                                                    const Indices& tested) const {
  if (route == Route::kDictionary) return shared_dictionary(dictionary, response, places);
  if (route == Route::kSpline) return screened_spline(*this, response, places);
  return double_selection(*this, response, places, tested);
}

NullModels Engine::null_models(Route route, const std::vector<Response>& of, const Indices& places,
                               const Indices& tested) const {
  NullModels nulls(of.size());
  parallel_for(length(of), 1000.0 * length(of) * table.rows(), [&](Index k) {
    if (of[k].scale > 0) nulls[k] = null_model(route, of[k], places, tested);
  });
  return nulls;
}

// Stage 5 for y's residuals, beside a nuisance that may be larger than the null model's.
static ScoreTest score_test(const Engine& engine, const NullModel& null, const Nuisance& nuisance) {
  Vector residuals = &nuisance == null.nuisance.get()
                         ? null.residuals
                         : Vector(nuisance.remove_from(null.residuals));
  if (residuals.norm() <= 1e-10 * null.residuals.norm()) residuals.setZero();
  ScoreTest test(std::move(residuals), nuisance, engine.clusters, engine.plan, null.response->step);
  test.pool_by(engine.weights);
  return test;
}

// One look at all of some columns together.
static void look_jointly(const ScoreTest& test, Matrix columns, const Look& look,
                         std::vector<Look>& looks) {
  const Index count = columns.cols();
  LookSet set(test, Blockwise::of(std::move(columns)));
  set.add(set.nest(0, {count})[0], look);
  set.finish(looks);
}

Findings Engine::examine(const Indices& tested, const NullModel& null,
                         const Matrix& companions) const {
  const Index n = table.rows();
  Findings found{{}, tested.empty() ? Redundancy::kNone : Redundancy::kFully, {}, 0, {}, {}, {}};
  std::vector<Vector> trends;
  double total = 0, shift = 0;
  for (const Index place : tested) {
    // The adjustment.
    const Adjustment adjustment = adjust(*this, place, null);
    const Nuisance& nuisance = *adjustment.enlarged.nuisance;
    found.redundancy = std::min(found.redundancy, adjustment.redundancy);
    found.sources.insert(found.sources.end(), adjustment.sources.begin(), adjustment.sources.end());
    if (adjustment.redundancy == Redundancy::kFully || nuisance.rank() >= n) continue;
    found.bias = std::max(found.bias, adjustment.enlarged.bias);

    // The calibration.
    const ScoreTest test = score_test(*this, null, nuisance);
    std::optional<ScoreTest> plain;
    if (plan.has_few_rows) plain.emplace(score_test(*this, null, *adjustment.beside_trend));

    // The looks.
    std::vector<Look> own =
        look_at(*this, place, adjustment.trend, {null.places, null.used, tested, null.route}, test,
                plain ? *plain : test);
    for (Look& look : own) look.score.allow_for(adjustment.enlarged.shift);
    shift = std::max(shift, adjustment.enlarged.shift);
    found.looks.insert(found.looks.end(), own.begin(), own.end());
    total += !own.empty();
    if (!table.is_nominal(place)) trends.push_back(adjustment.trend);
    // Beside companions the two sides change roles, and the trend's signs are flipped.
    if (companions.cols() > 1 && !own.empty() && !table.is_nominal(place) &&
        kRowsPerDirection * companions.cols() <= n - nuisance.rank())
      look_jointly({nuisance.remove_from(adjustment.trend), nuisance, clusters, plan}, companions,
                   {{}, 1, Kind::kTrend, place}, found.joint);

    // What the effects need. A penalised fit has shrunk a part of them, so y is projected anew.
    if (length(tested) > 1) continue;
    found.nuisance = adjustment.beside_trend;
    found.left = null.route == Route::kDictionary
                     ? test.residuals()
                     : Vector(found.nuisance->remove_from(null.response->y));
  }
  if (total > 0 && length(trends) > 1 && 2 * length(trends) < n - null.nuisance->rank()) {
    total /= 1 - kJointTrendWeight;
    std::vector<Look> together;
    look_jointly(score_test(*this, null, *null.nuisance), side_by_side(trends, n),
                 {{}, total * kJointTrendWeight, Kind::kTrend, -1}, together);
    for (Look& look : together) look.score.allow_for(shift);
    found.looks.insert(found.looks.end(), together.begin(), together.end());
  }
  for (Look& look : found.joint) look.score.allow_for(shift);
  for (Look& look : found.looks) look.weight /= total;
  return found;
}

}  // namespace npmc
