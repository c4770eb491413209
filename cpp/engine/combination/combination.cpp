#include "engine/combination/combination.hpp"

#include <map>

#include "support/distributions.hpp"

namespace npmc {

// The Cauchy combination is exact for looks that are independent or identical. Nested ones are in
// between, and made it reject a fifth too often at 0.05 when they had half the weight. So the
// statistic is divided by 1 plus this times their weight. With few rows each look errs on the safe
// side by more than that.
constexpr double kOverlap = 0.4;
// With many rows any finer look fits a little better, so a coarser one that explains this share of
// it names the kind.
constexpr double kNearlyAsGood = 0.85;

Verdict combine(const std::vector<Look>& looks, const Plan& plan) {
  if (looks.empty()) return {};
  Vector log_p(length(looks)), skewed(length(looks)), weights(length(looks));
  double overlapping = 0;
  const Look *best = &looks[0], *best_at_a_column = best;
  const auto rank = [](const Look& look) { return look.score.log_ratio_p - std::log(look.weight); };
  for (Index k = 0; k < length(looks); ++k) {
    log_p[k] = looks[k].score.log_p;
    skewed[k] = looks[k].score.skewed_log_p;
    weights[k] = looks[k].weight;
    if (looks[k].kind == Kind::kCurve || looks[k].kind == Kind::kFine) overlapping += weights[k];
    if (rank(looks[k]) < rank(*best)) best = &looks[k];
    if (looks[k].place >= 0) best_at_a_column = best;
  }
  Kind kind = best->kind;
  for (const Look& look : looks) {
    if (look.place == best->place && best->kind <= Kind::kFine && best->score.explained > 0 &&
        look.score.explained > kNearlyAsGood * best->score.explained)
      kind = std::min(kind, look.kind);
  }
  weights /= 1 + (plan.has_few_rows ? 0 : kOverlap) * overlapping;
  return {cauchy_combination(log_p, weights),
          rank(*best),
          kind,
          best_at_a_column->place,
          best->partner,
          best->score.explained,
          cauchy_combination(skewed, weights),
          best->third};
}

Clues clues_of(const std::vector<Look>& looks, const CanonicalTable& table, double sign) {
  const bool is_lone = std::all_of(looks.begin(), looks.end(), [&](const Look& look) {
    return look.kind != Kind::kTrend || look.place == looks[0].place;
  });
  const auto number = [&](Index place) { return place < 0 ? 0 : 1 + table.original_column(place); };
  // A table may have a few columns more than another, for its past or its holes.
  constexpr double kColumns = 1 << 18;
  std::map<double, Index> earlier;
  Clues found{0, 0, Matrix(length(looks), 3)};
  Index count = 0;
  for (const Look& look : looks) {
    const double pair = number(look.place) * kColumns + number(look.partner),
                 key = earlier[pair]++ * square(kColumns) + pair;
    if (is_lone && look.kind == Kind::kTrend) {
      found.trend -=
          sign * table.orientation(look.place) * look.lean * look.weight * look.score.log_p;
      found.trend_weight += look.weight;
    } else if (look.score.log_p < std::log(kScreenedFloor)) {
      found.looks.row(count++) << key, look.weight, look.score.log_p;
    }
  }
  if (found.trend_weight > 0) found.trend /= found.trend_weight;
  found.looks.conservativeResize(count, Eigen::NoChange);
  return found;
}

}  // namespace npmc
