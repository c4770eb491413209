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
  auto model = screened_spline(*this, places);
  const std::lock_guard lock(mutex_);
  return latest_ = model;
}

MultiscaleOutcome MultiscaleTests::test(const Indices& tested, const NullModel& null,
                                        bool with_residuals) const {
  const Findings found = examine(*this, tested, null);
  MultiscaleOutcome outcome{combine(found.looks), null.variance,  found.redundancy,
                            found.sources,        null.too_stiff, {}};
  for (Index& source : outcome.sources) source = table.original_column(source);
  for (Index* place : {&outcome.column, &outcome.partner}) {
    if (*place >= 0) *place = table.original_column(*place);
  }
  outcome.explained /= table.rows();
  if (with_residuals) outcome.residuals = sign * table.in_original_order(null.residuals);
  return outcome;
}

std::vector<MultiscaleOutcome> MultiscaleTests::run(const std::vector<Hypothesis>& hypotheses,
                                                    bool with_residuals, Counter& done) const {
  std::vector<MultiscaleOutcome> outcomes(hypotheses.size());
  const double cost = 2000.0 * table.rows();
  const auto fit = [&](const Indices& null) {
    const bool is_shared = null == hypotheses.front().second && null == hypotheses.back().second;
    const Indices places = table.places(null);
    return is_shared ? remembered_null(places) : screened_spline(*this, places);
  };
  const Index at_once = std::max<Index>(1, kRowsAtOnce / table.rows());
  for (Index first = 0; first < length(hypotheses); first += at_once) {
    const auto start = hypotheses.begin() + first;
    const std::vector<Hypothesis> batch(start,
                                        start + std::min(at_once, length(hypotheses) - first));
    run_batch(batch, cost, cost, done, fit,
              [&](Index k, const std::shared_ptr<const NullModel>& null) {
                outcomes[first + k] = test(table.places(batch[k].first), *null, with_residuals);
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
