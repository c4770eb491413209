#include "significance/multiscale_tests.hpp"

#include "engine/diagnostics/diagnostics.hpp"
#include "engine/dictionary/tensor_search.hpp"

namespace npmc {

// The rows of all the tests that run side by side, which bounds the memory on many threads.
constexpr Index kRowsAtOnce = 4'000'000;
// The p-value below which an effect is drawn in more detail.
constexpr double kClearEffect = 0.01;
// With a larger one, two fits differ by the chances of their searches.
constexpr double kWorthAGain = 0.05;

// The classes of a test share its column's regression. This many are kept, for as many threads.
constexpr Index kFitsForClasses = 16;

MultiscaleTests::MultiscaleTests(MatrixView x, VectorView y, const Indices& levels,
                                 const RowFacts& facts, NormalQuantiles quantiles)
    : Engine(x, y, levels, facts, std::move(quantiles), facts.classes ? kFitsForClasses : 0) {}

NullModels MultiscaleTests::remembered_nulls(Route by, const Indices& places) const {
  {
    const std::lock_guard lock(mutex_);
    if (!latest_.empty() && latest_places_ == places && latest_route_ == by) return latest_;
    latest_.clear();
  }
  NullModels models = null_models(by, responses, places);
  const std::lock_guard lock(mutex_);
  latest_route_ = by, latest_places_ = places;
  return latest_ = models;
}

NullModels MultiscaleTests::full_models(const Indices& places) const {
  const auto held = full_models_.get(places, [] { return std::make_shared<Lazy<NullModels>>(); });
  return held->get([&] { return null_models(route(places, {}), responses, places); });
}

Gained MultiscaleTests::gain_of(const Indices& tested, const NullModels& nulls) const {
  const auto any = std::find_if(nulls.begin(), nulls.end(), [](auto& each) { return !!each; });
  if (any == nulls.end()) return {};
  Indices all = (*any)->places;
  all.insert(all.end(), tested.begin(), tested.end());
  const NullModels fulls = full_models(sorted_distinct(all));
  Gain gain(dictionary, tested, (*any)->places);
  for (Index k = 0; k < length(nulls); ++k) {
    if (!nulls[k]) continue;
    gain.add(square(responses[k].scale), responses[k].y,
             {nulls[k]->residuals, 1.0 * nulls[k]->nuisance->rank()},
             {fulls[k]->residuals, 1.0 * fulls[k]->nuisance->rank()});
  }
  return gain.result();
}

MultiscaleOutcome MultiscaleTests::test(const Indices& tested, const NullModels& nulls,
                                        Purpose purpose) const {
  const bool in_detail = purpose == Purpose::kDetails;
  const ClassFindings all = examine_classes(*this, purpose == Purpose::kGains ? Indices() : tested,
                                            nulls, purpose == Purpose::kSearch);
  MultiscaleOutcome outcome{
      combine(all.looks, plan), 0, Redundancy::kNone, {}, false, {}, 0, {}, {}};
  double total = 0, least = kInfinity;
  std::vector<Seen> seen;
  std::vector<double> shares;
  for (const Response& response : responses) total += square(response.scale);
  outcome.explained = 0;
  for (Index k = 0; k < length(nulls); ++k) {
    const Findings& found = all.each[k];
    const Verdict own = combine(found.looks, plan);
    outcome.log_ps.push_back(own.log_p);
    outcome.clues.push_back(clues_of(found.looks, table, sign));
    PartialEffect& effect = outcome.effects.emplace_back();
    if (!nulls[k]) continue;
    const double share = square(responses[k].scale) / total;
    outcome.unexplained += share * nulls[k]->variance;
    outcome.explained += share * own.explained / table.rows();
    seen.push_back(seen_by(found.looks)), shares.push_back(share);
    // Of equals the last, which is the largest class.
    if (own.log_p <= least) least = own.log_p, outcome.loudest = k;
    if (found.redundancy > outcome.redundancy)
      outcome.redundancy = found.redundancy, outcome.sources = found.sources;
    if (in_detail && found.nuisance) {
      const Detail detail = own.log_p >= std::log(kClearEffect) ? Detail::kNoEffect
                            : own.kind == Kind::kFine           ? Detail::kFine
                                                                : Detail::kUsual;
      effect = partial_effect(*this, tested[0], *found.nuisance, sign * found.left, detail);
      effect.rescale(responses[k].scale);
    }
  }
  outcome.seen = seen_in_classes(seen, shares);
  if (!tested.empty() &&
      (purpose == Purpose::kGains || (in_detail && outcome.log_p < std::log(kWorthAGain))))
    outcome.gained = gain_of(tested, nulls);
  const std::shared_ptr<const NullModel>& null = nulls[outcome.loudest];
  outcome.bias = all.each[outcome.loudest].bias;
  outcome.too_stiff = (null && null->too_stiff) || is_in_doubt(outcome.log_p, outcome.bias);
  if (outcome.sources.empty()) outcome.sources = all.each[outcome.loudest].sources;
  for (Index& source : outcome.sources) source = table.original_column(source);
  for (Index* place : {&outcome.column, &outcome.partner, &outcome.third}) {
    if (*place >= 0) *place = table.original_column(*place);
  }
  if (in_detail) {
    const Response& response = responses[outcome.loudest];
    outcome.residuals =
        sign * response.scale * table.in_original_order(null ? null->residuals : response.y);
  }
  return outcome;
}

std::vector<MultiscaleOutcome> MultiscaleTests::run(const std::vector<Hypothesis>& hypotheses,
                                                    Purpose purpose, Counter& done) const {
  std::vector<MultiscaleOutcome> outcomes(hypotheses.size());
  const double cost = 2000.0 * table.rows();
  const bool is_large_search = purpose == Purpose::kSearch && search_route() == Route::kDictionary;
  std::map<Route, Indices> members;
  for (Index k = 0; k < length(hypotheses); ++k) {
    const auto& [tested, null] = hypotheses[k];
    members[is_large_search ? Route::kDictionary : route(table.places(null), table.places(tested))]
        .push_back(k);
  }
  // The details of a model alone are those of the gains' full one.
  const auto is_full = [&](const Indices& null) {
    return purpose == Purpose::kDetails && hypotheses.back() == Hypothesis{{}, null};
  };
  for (const auto& entry : members) {
    const Route by = entry.first;
    const Indices& own = entry.second;
    if (by == Route::kFewRows) {
      parallel_for(length(own), 10 * cost * length(own), [&](Index k) {
        const auto& [columns, null] = hypotheses[own[k]];
        const Indices tested = table.places(columns);
        outcomes[own[k]] = test(tested,
                                columns.empty() && is_full(null)
                                    ? full_models(table.places(null))
                                    : null_models(by, responses, table.places(null), tested),
                                purpose);
        ++done;
      });
      continue;
    }
    // On all the threads, before the tests take one each.
    if (by == Route::kDictionary)
      parallel_for(length(responses), cost * length(responses),
                   [&](Index k) { whole_fit(dictionary, responses[k]); });
    const auto fit = [&](const Indices& null) {
      if (is_full(null) && by == route(table.places(null), {}))
        return full_models(table.places(null));
      const bool is_shared =
          null == hypotheses[own.front()].second && null == hypotheses[own.back()].second;
      return is_shared ? remembered_nulls(by, table.places(null))
                       : null_models(by, responses, table.places(null));
    };
    const Index at_once = std::max<Index>(1, kRowsAtOnce / (table.rows() * length(responses)));
    for (Index first = 0; first < length(own); first += at_once) {
      std::vector<Hypothesis> batch;
      for (Index k = first; k < std::min(first + at_once, length(own)); ++k)
        batch.push_back(hypotheses[own[k]]);
      run_batch(batch, cost, cost, done, fit, [&](Index k, const NullModels& nulls) {
        outcomes[own[first + k]] = test(table.places(batch[k].first), nulls, purpose);
      });
    }
  }
  return outcomes;
}

std::vector<Pair> MultiscaleTests::pairs(const Indices& candidates, const Indices& null,
                                         Index count) const {
  std::vector<Pair> found;
  for (const auto& model : remembered_nulls(search_route(), table.places(null))) {
    if (!model) continue;
    for (const Pair& pair : promising_pairs(*this, table.places(candidates), model->residuals,
                                            *model->nuisance, count))
      found.push_back(pair);
  }
  std::stable_sort(found.begin(), found.end(), [](auto& a, auto& b) { return a.log_p < b.log_p; });
  found.resize(std::min(length(found), count));
  for (Pair& pair : found)
    pair = {table.original_column(pair.first), table.original_column(pair.second), pair.log_p};
  return found;
}

Triple MultiscaleTests::triple(const Indices& candidates, const Indices& null) const {
  Triple found;
  for (const auto& model : remembered_nulls(search_route(), table.places(null))) {
    if (!model) continue;
    const Triple own =
        best_triple(*this, table.places(candidates), model->places, model->residuals);
    if (own.log_p < found.log_p) found = own;
  }
  for (Index& place : found.places) place = place < 0 ? -1 : table.original_column(place);
  return found;
}

std::vector<Proxy> MultiscaleTests::proxies(const Indices& columns, const Indices& candidates,
                                            const Indices& null) const {
  const NullModels nulls = remembered_nulls(search_route(), table.places(null));
  Indices all = null;
  all.insert(all.end(), candidates.begin(), candidates.end());
  std::vector<Proxy> found(columns.size());
  parallel_for(length(columns), 2000.0 * table.rows() * length(columns), [&](Index k) {
    // A constant column has no place.
    const Indices own = table.places({columns[k]});
    if (own.empty()) return;
    const Index place = own[0];
    Indices others = table.places(all);
    others.erase(std::find(others.begin(), others.end(), place));
    found[k] = proxy_for(*this, place, others, nulls);
    for (Indices* places : {&found[k].sources, &found[k].strongest}) {
      for (Index& each : *places) each = table.original_column(each);
    }
  });
  return found;
}

Indices MultiscaleTests::leaders(const Indices& candidates, const Indices& null, double level,
                                 double least) const {
  Indices found = leading_columns(dictionary, table.places(candidates), table.places(null),
                                  std::log(level), least);
  for (Index& place : found) place = table.original_column(place);
  return found;
}

}  // namespace npmc
