#include "engine/pipeline.hpp"

#include <optional>

namespace npmc {

// Of a group's weight: what goes to the trends of all its columns together.
constexpr double kJointTrendWeight = 0.3;

std::shared_ptr<const NullModel> null_model_of(const Sample& sample, const Indices& places,
                                               const Indices& tested) {
  return sample.table.has_few_rows() ? double_selection(sample, places, tested)
                                     : screened_spline(sample, places);
}

Findings examine(const Sample& sample, const Indices& tested, const NullModel& null) {
  const Index n = sample.table.rows();
  Findings found{{}, tested.empty() ? Redundancy::kNone : Redundancy::kFully, {}, {}};
  std::vector<Vector> trends;
  double total = 0;
  for (const Index place : tested) {
    const Adjustment adjustment = adjust(sample, place, null);
    found.redundancy = std::min(found.redundancy, adjustment.redundancy);
    found.sources.insert(found.sources.end(), adjustment.sources.begin(), adjustment.sources.end());
    if (adjustment.redundancy == Redundancy::kFully) continue;
    const ScoreTest test(null.residuals, adjustment.nuisance, sample.clusters, sample.step);
    // The trend is free of the column's regression as it is. Few rows cannot spare it more.
    std::optional<ScoreTest> plain;
    if (sample.table.has_few_rows())
      plain.emplace(null.residuals, null.nuisance, sample.clusters, sample.step);
    const std::vector<Look> own =
        look_at(sample.table, place, adjustment.trend, {null.places, null.used, tested}, test,
                plain ? *plain : test, sample.clusters.empty());
    found.looks.insert(found.looks.end(), own.begin(), own.end());
    total += !own.empty();
    if (length(tested) == 1) found.nuisance = (plain ? null.nuisance : adjustment.nuisance);
    if (length(tested) > 1 && !sample.table.is_nominal(place)) trends.push_back(adjustment.trend);
  }
  if (total > 0 && length(trends) > 1 && 2 * length(trends) < n - null.nuisance.rank()) {
    const Matrix directions = null.nuisance.beyond(side_by_side(trends, n)).columns;
    const ScoreTest test(null.residuals, null.nuisance, sample.clusters, sample.step);
    total /= 1 - kJointTrendWeight;
    found.looks.push_back({test.nested(directions, {directions.cols()})[0],
                           total * kJointTrendWeight, Kind::kTrend, -1});
  }
  for (Look& look : found.looks) look.weight /= total;
  return found;
}

}  // namespace npmc
