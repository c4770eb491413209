// The way of one hypothesis through the stages, from its null model to its looks.
#pragma once

#include "engine/adjustment/adjustment.hpp"
#include "engine/looks/looks.hpp"

namespace npmc {

struct Findings {
  std::vector<Look> looks;  // with weights that sum to 1
  Redundancy redundancy = Redundancy::kNone;
  Indices sources;
  Subspace nuisance;  // of a column tested alone, after its adjustment
};

// The one that suits the table. It depends on the tested columns only if the rows are few.
std::shared_ptr<const NullModel> null_model_of(const Sample& sample, const Indices& places,
                                               const Indices& tested = {});

Findings examine(const Sample& sample, const Indices& tested, const NullModel& null);

}  // namespace npmc
