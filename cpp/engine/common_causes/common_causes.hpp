// The common causes, which end stage 3. A function of the null columns that both fits miss passes
// for an effect. So the tested column's regression is searched for the rules and ridges that it
// still needs. That search never sees y, and so spends none of the level. What it finds is held
// fixed if that moves the score.
#pragma once

#include "engine/null_model/null_model.hpp"

namespace npmc {

struct CommonCauses {
  std::shared_ptr<const Nuisance> nuisance;  // the very one that was given, if nothing is held
  Matrix columns{};          // that are held, not scaled; kept only for short tables
  double bias = 0;           // as that of Enlarged
  bool is_complete = false;  // whether the search held terms, and saw no more
};

// `key` is the tested column, not scaled, and `own` its regression.
CommonCauses common_causes(const Observations& sample, const NullModel& null, const Vector& key,
                           const OwnFit& own, std::shared_ptr<const Nuisance> nuisance);

}  // namespace npmc
