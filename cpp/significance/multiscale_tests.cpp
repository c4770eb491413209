#include "significance/multiscale_tests.hpp"

namespace npmc {

// The rows of all the tests that run side by side, which bounds the memory on many threads.
constexpr Index kRowsAtOnce = 1'500'000;

std::shared_ptr<const NullModel> MultiscaleTests::remembered_null(const Indices& places) const {
  {
    const std::lock_guard lock(mutex_);
    if (latest_ && latest_->places == places) return latest_;
    latest_.reset();
  }
  auto model = null_model_of(*this, places);
  const std::lock_guard lock(mutex_);
  return latest_ = model;
}

MultiscaleOutcome MultiscaleTests::test(const Indices& tested, const NullModel& null,
                                        bool in_detail) const {
  const Findings found = examine(*this, tested, null);
  MultiscaleOutcome outcome{combine(found.looks, table.has_few_rows()),
                            null.variance,
                            found.redundancy,
                            found.sources,
                            null.too_stiff,
                            {},
                            {}};
  if (in_detail && found.nuisance.rank() > 0) {
    const bool is_fine = outcome.kind == Kind::kFine && outcome.log_p < std::log(0.01);
    outcome.effect = partial_effect(*this, tested[0], found.nuisance, is_fine);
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
                                                    bool in_detail, Counter& done) const {
  std::vector<MultiscaleOutcome> outcomes(hypotheses.size());
  const double cost = 2000.0 * table.rows();
  if (table.has_few_rows()) {
    parallel_for(length(hypotheses), 10 * cost * length(hypotheses), [&](Index k) {
      const Indices tested = table.places(hypotheses[k].first);
      outcomes[k] = test(tested, *null_model_of(*this, table.places(hypotheses[k].second), tested),
                         in_detail);
      ++done;
    });
    return outcomes;
  }
  const auto fit = [&](const Indices& null) {
    const bool is_shared = null == hypotheses.front().second && null == hypotheses.back().second;
    const Indices places = table.places(null);
    return is_shared ? remembered_null(places) : null_model_of(*this, places);
  };
  const Index at_once = std::max<Index>(1, kRowsAtOnce / table.rows());
  for (Index first = 0; first < length(hypotheses); first += at_once) {
    const auto start = hypotheses.begin() + first;
    const std::vector<Hypothesis> batch(start,
                                        start + std::min(at_once, length(hypotheses) - first));
    run_batch(batch, cost, cost, done, fit,
              [&](Index k, const std::shared_ptr<const NullModel>& null) {
                outcomes[first + k] = test(table.places(batch[k].first), *null, in_detail);
              });
  }
  return outcomes;
}

std::vector<Pair> MultiscaleTests::pairs(const Indices& candidates, const Indices& null,
                                         Index count) const {
  const auto model = remembered_null(table.places(null));
  std::vector<Pair> found =
      promising_pairs(table, table.places(candidates), model->residuals, model->nuisance, count);
  for (Pair& pair : found)
    pair = {table.original_column(pair.first), table.original_column(pair.second), pair.log_p};
  return found;
}

}  // namespace npmc
