#include "engine/pipeline.hpp"

#include <optional>

#include "engine/looks/look_set.hpp"

namespace npmc {

// Of a group's weight: what goes to the trends of all its columns together.
constexpr double kJointTrendWeight = 0.3;

// On few rows, a miss with a p-value below the first hands the fit over to the spline, which costs
// next to no power. Below the second it also puts a finding in doubt.
constexpr double kLikelyMiss = 0.2, kClearMiss = 0.01;

// Takes a bias off each look's root of -2 ln p, which is nearly a normal deviate.
static void allow_for(double shift, std::vector<Look>& looks) {
  if (shift == 0) return;
  for (Look& look : looks) {
    for (double* log_p : {&look.score.log_p, &look.score.log_ratio_p, &look.score.skewed_log_p})
      *log_p = -square(std::max(0.0, std::sqrt(std::max(0.0, -2 * *log_p)) - shift)) / 2;
  }
}

bool Engine::suits_spline(const Indices& places, const Indices& tested) const {
  if (table.rows() > kSplineRows || !weights.empty()) return false;
  Index width = 0;
  for (const Indices* some : {&places, &tested}) {
    for (const Index place : *some)
      width += table.is_nominal(place) ? table.sorted(place).runs.count() : 1;
  }
  return width * length(responses) <= kSplineColumns;
}

Route Engine::route(const Indices& places, const Indices& tested) const {
  if (table.has_few_rows()) return Route::kFewRows;
  return suits_spline(places, tested) ? Route::kSpline : Route::kDictionary;
}

std::shared_ptr<const NullModel> Engine::null_model(Route route, const Response& response,
                                                    const Indices& places,
                                                    const Indices& tested) const {
  if (route == Route::kDictionary) return shared_dictionary(dictionary, response, places);
  if (route == Route::kSpline) return screened_spline(*this, response, places);
  const auto plain = double_selection(*this, response, places, tested);
  if (plain->log_p_of_miss >= std::log(kLikelyMiss) || !suits_spline(places, tested)) return plain;
  const auto spline = screened_spline(*this, response, places);
  spline->log_p_of_miss = plain->log_p_of_miss;
  return spline;
}

NullModels Engine::null_models(Route route, const std::vector<Response>& of, const Indices& places,
                               const Indices& tested) const {
  NullModels nulls(of.size());
  parallel_for(length(of), 1000.0 * length(of) * table.rows(), [&](Index k) {
    if (of[k].scale > 0) nulls[k] = null_model(route, of[k], places, tested);
  });
  return nulls;
}

Findings Engine::examine(const Indices& tested, const NullModel& null,
                         const Matrix& companions) const {
  const Index n = table.rows();
  const Vector& y = null.response->y;
  const double step = null.response->step;
  Findings found{{}, tested.empty() ? Redundancy::kNone : Redundancy::kFully, {}, 0, {}, {}, {}};
  if (null.log_p_of_miss < std::log(kClearMiss)) found.bias = kInfinity;
  std::vector<Vector> trends;
  double total = 0, shift = 0;
  for (const Index place : tested) {
    const Adjustment adjustment = adjust(*this, place, null);
    found.redundancy = std::min(found.redundancy, adjustment.redundancy);
    found.sources.insert(found.sources.end(), adjustment.sources.begin(), adjustment.sources.end());
    if (adjustment.redundancy == Redundancy::kFully || adjustment.enlarged.nuisance->rank() >= n)
      continue;
    found.bias = std::max(found.bias, adjustment.enlarged.bias);
    const Nuisance& nuisance = *adjustment.enlarged.nuisance;
    Vector residuals = &nuisance == null.nuisance.get()
                           ? null.residuals
                           : Vector(nuisance.remove_from(null.residuals));
    if (residuals.norm() <= 1e-10 * null.residuals.norm()) residuals.setZero();
    ScoreTest test(std::move(residuals), nuisance, clusters, step);
    test.pool_by(weights);
    // The trend is free of the column's regression as it is. Few rows cannot spare it more.
    std::optional<ScoreTest> plain;
    if (table.has_few_rows()) plain.emplace(null.residuals, *null.nuisance, clusters, step);
    std::vector<Look> own = look_at(*this, place, adjustment.trend,
                                    {null.places, null.used, tested}, test, plain ? *plain : test);
    allow_for(adjustment.enlarged.shift, own);
    shift = std::max(shift, adjustment.enlarged.shift);
    found.looks.insert(found.looks.end(), own.begin(), own.end());
    total += !own.empty();
    if (companions.cols() > 1 && !own.empty() && !table.is_nominal(place) &&
        kRowsPerDirection * companions.cols() <= n - nuisance.rank()) {
      // The two sides change roles: the score is the same, and the trend's signs are flipped.
      const ScoreTest turned(nuisance.remove_from(adjustment.trend), nuisance, clusters);
      LookSet set(turned, Blockwise::of(companions));
      set.add(set.nest(0, {companions.cols()})[0], {{}, 1, Kind::kTrend, place});
      set.finish(found.joint);
    }
    if (length(tested) == 1) {
      found.nuisance = plain ? null.nuisance : adjustment.enlarged.nuisance;
      // The spline's residuals are those of a penalised fit, which has shrunk a part of the effect.
      found.left = nuisance.basis() ? Vector(found.nuisance->remove_from(y)) : test.residuals();
    }
    if (length(tested) > 1 && !table.is_nominal(place)) trends.push_back(adjustment.trend);
  }
  if (total > 0 && length(trends) > 1 && 2 * length(trends) < n - null.nuisance->rank()) {
    ScoreTest test(null.residuals, *null.nuisance, clusters, step);
    test.pool_by(weights);
    LookSet set(test, Blockwise::of(side_by_side(trends, n)));
    total /= 1 - kJointTrendWeight;
    set.add(set.nest(0, {length(trends)})[0], {{}, total * kJointTrendWeight, Kind::kTrend, -1});
    std::vector<Look> together;
    set.finish(together);
    allow_for(shift, together);
    found.looks.insert(found.looks.end(), together.begin(), together.end());
  }
  allow_for(shift, found.joint);
  for (Look& look : found.looks) look.weight /= total;
  // Under sampling weights the large terms of a score lie to one side. Few rows cannot show that.
  for (std::vector<Look>* looks : {&found.looks, &found.joint}) {
    for (Look& look : *looks)
      look.score.log_p =
          weights.empty() || table.has_few_rows() ? look.score.log_p : look.score.skewed_log_p;
  }
  return found;
}

}  // namespace npmc
