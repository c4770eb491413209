#include "engine/pipeline.hpp"
#include "engine/table/knots.hpp"
#include "support/distributions.hpp"
#include "support/parallel.hpp"

namespace npmc {
namespace {

// Of a column's weight: what goes to its trend with all the classes together.
constexpr double kJointClassWeight = 0.2;
// Up to so many classes, a sparing test is the whole one.
constexpr Index kFewClasses = 3;

// For each column: the class with the strongest line along it, and that with the strongest curve.
Indices promising_classes(const Engine& engine, const Indices& tested, const NullModels& nulls,
                          const Indices& present) {
  Indices chosen;
  for (const Index place : tested) {
    const Feature& feature = engine.table.features_at(place).back();
    const Vector line =
        nulls[present[0]]->nuisance->remove_from(engine.weights.scaled(feature.values()));
    Matrix weakness = Matrix::Zero(length(present), 2);
    for (Index k = 0; k < length(present); ++k) {
      const NullModel& null = *nulls[present[k]];
      if (null.variance == 0) continue;
      const Vector terms = line.cwiseProduct(null.residuals),
                   weighted = engine.weights.scaled(null.residuals);
      // Of a line that the nuisance holds, only rounding errors are left.
      weakness(k, 0) = -square(terms.sum()) / (terms.squaredNorm() + 1e-12);
      const Clusters levels(engine.table.is_nominal(place) ? engine.table.ranks(place) : Indices());
      weakness(k, 1) =
          levels.empty()
              ? feature.nonlinear_trend(weighted / std::sqrt(null.variance))
              : -levels.sums(weighted).col(0).cwiseAbs2().cwiseQuotient(levels.sizes()).sum() /
                    null.variance;
    }
    // Rare classes often tie, and rounding errors must not choose among them.
    weakness = (weakness.array() * kTieGrid + kTieOffset).round();
    for (Index way = 0; way < 2; ++way) {
      if (way == 0 || weakness.col(way).minCoeff() < 0)
        chosen.push_back(present[stable_order(weakness.col(way))[0]]);
    }
  }
  return sorted_distinct(chosen);
}

}  // namespace

ClassFindings examine_classes(const Engine& engine, const Indices& tested, const NullModels& nulls,
                              bool is_sparing) {
  ClassFindings found{std::vector<Findings>(nulls.size()), {}};
  Indices present;
  for (Index k = 0; k < length(nulls); ++k) {
    if (nulls[k]) present.push_back(k);
  }
  const Index count = length(present), n = engine.table.rows();
  if (count == 0) return found;
  const Indices chosen = is_sparing && count > kFewClasses && !tested.empty()
                             ? promising_classes(engine, tested, nulls, present)
                             : present;
  // The residuals of all the classes sum to about 0, so the last adds nothing.
  Matrix companions(n, count - 1);
  for (Index k = 0; k + 1 < count; ++k) companions.col(k) = nulls[present[k]]->residuals;
  found.each[chosen[0]] = engine.examine(tested, *nulls[chosen[0]], companions);
  parallel_for(length(chosen) - 1, 1000.0 * (length(chosen) - 1) * n, [&](Index k) {
    found.each[chosen[k + 1]] = engine.examine(tested, *nulls[chosen[k + 1]]);
  });

  const std::vector<Look>& joint = found.each[chosen[0]].joint;
  const double shared = kJointClassWeight * length(joint) / std::max<Index>(1, length(tested));
  for (const Index k : chosen) {
    for (Look look : found.each[k].looks) {
      look.weight *= (1 - shared) / count;
      found.looks.push_back(look);
    }
  }
  for (Look look : joint) {
    look.weight = shared / length(joint), look.score.explained = 0;
    found.looks.push_back(look);
  }
  return found;
}

}  // namespace npmc
