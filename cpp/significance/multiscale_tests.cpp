#include "significance/multiscale_tests.hpp"

#include "engine/dictionary/tensor_search.hpp"

namespace npmc {

// The rows of all the tests that run side by side, which bounds the memory on many threads.
constexpr Index kRowsAtOnce = 4'000'000;
// A finding is doubted if the bias could have made it. The screens see only a part of what is
// missed, so their bound is multiplied.
constexpr double kFinding = 0.05, kHarmlessBias = 0.5, kUnseenBias = 4;
// The p-value below which an effect is drawn in more detail.
constexpr double kClearEffect = 0.01;

std::shared_ptr<const NullModel> MultiscaleTests::remembered_null(Route by,
                                                                  const Indices& places) const {
  {
    const std::lock_guard lock(mutex_);
    if (latest_ && latest_->places == places && latest_route_ == by) return latest_;
    latest_.reset();
  }
  auto model = null_model(by, places);
  const std::lock_guard lock(mutex_);
  latest_route_ = by;
  return latest_ = model;
}

MultiscaleOutcome MultiscaleTests::test(const Indices& tested, const NullModel& null,
                                        bool in_detail) const {
  const Findings found = examine(tested, null);
  MultiscaleOutcome outcome{combine(found.looks, table.has_few_rows()),
                            null.variance,
                            found.redundancy,
                            found.sources,
                            null.too_stiff,
                            {},
                            {}};
  // The normal deviate of a finding, nearly.
  const double z = std::sqrt(-2 * outcome.log_p);
  outcome.too_stiff |= outcome.log_p < std::log(kFinding) && found.bias > kHarmlessBias &&
                       z < kUnseenBias * found.bias + std::sqrt(-2 * std::log(kFinding));
  if (in_detail && found.nuisance) {
    const Detail detail = outcome.log_p >= std::log(kClearEffect) ? Detail::kNoEffect
                          : outcome.kind == Kind::kFine           ? Detail::kFine
                                                                  : Detail::kUsual;
    outcome.effect = partial_effect(*this, tested[0], *found.nuisance, sign * found.left, detail);
  }
  for (Index& source : outcome.sources) source = table.original_column(source);
  for (Index* place : {&outcome.column, &outcome.partner}) {
    if (*place >= 0) *place = table.original_column(*place);
  }
  outcome.explained /= table.rows();
  if (in_detail) outcome.residuals = sign * table.in_original_order(null.residuals);
  return outcome;
}

std::vector<MultiscaleOutcome> MultiscaleTests::run(const std::vector<Hypothesis>& hypotheses,
                                                    Purpose purpose, Counter& done) const {
  std::vector<MultiscaleOutcome> outcomes(hypotheses.size());
  const double cost = 2000.0 * table.rows();
  const bool in_detail = purpose == Purpose::kDetails;
  const bool is_large_search = purpose == Purpose::kSearch && search_route() == Route::kDictionary;
  std::map<Route, Indices> members;
  for (Index k = 0; k < length(hypotheses); ++k) {
    const auto& [tested, null] = hypotheses[k];
    members[is_large_search ? Route::kDictionary : route(table.places(null), table.places(tested))]
        .push_back(k);
  }
  for (const auto& entry : members) {
    const Route by = entry.first;
    const Indices& own = entry.second;
    if (by == Route::kFewRows) {
      parallel_for(length(own), 10 * cost * length(own), [&](Index k) {
        const auto& [columns, null] = hypotheses[own[k]];
        const Indices tested = table.places(columns);
        outcomes[own[k]] = test(tested, *null_model(by, table.places(null), tested), in_detail);
        ++done;
      });
      continue;
    }
    // On all the threads, before the tests take one each.
    if (by == Route::kDictionary) whole_fit(dictionary);
    const auto fit = [&](const Indices& null) {
      const bool is_shared =
          null == hypotheses[own.front()].second && null == hypotheses[own.back()].second;
      return is_shared ? remembered_null(by, table.places(null))
                       : null_model(by, table.places(null));
    };
    const Index at_once = std::max<Index>(1, kRowsAtOnce / table.rows());
    for (Index first = 0; first < length(own); first += at_once) {
      std::vector<Hypothesis> batch;
      for (Index k = first; k < std::min(first + at_once, length(own)); ++k)
        batch.push_back(hypotheses[own[k]]);
      run_batch(batch, cost, cost, done, fit,
                [&](Index k, const std::shared_ptr<const NullModel>& null) {
                  outcomes[own[first + k]] = test(table.places(batch[k].first), *null, in_detail);
                });
    }
  }
  return outcomes;
}

std::vector<Pair> MultiscaleTests::pairs(const Indices& candidates, const Indices& null,
                                         Index count) const {
  const auto model = remembered_null(search_route(), table.places(null));
  std::vector<Pair> found =
      promising_pairs(table, table.places(candidates), model->residuals, *model->nuisance, count);
  for (Pair& pair : found)
    pair = {table.original_column(pair.first), table.original_column(pair.second), pair.log_p};
  return found;
}

Indices MultiscaleTests::leaders(const Indices& candidates, const Indices& null,
                                 double level) const {
  Indices found =
      leading_columns(dictionary, table.places(candidates), table.places(null), std::log(level));
  for (Index& place : found) place = table.original_column(place);
  return found;
}

}  // namespace npmc
