// The way of one hypothesis through the stages, from its null model to its looks.
#pragma once

#include "engine/adjustment/adjustment.hpp"
#include "engine/looks/looks.hpp"

namespace npmc {

struct Findings {
  std::vector<Look> looks;  // with weights that sum to 1
  Redundancy redundancy = Redundancy::kNone;
  Indices sources;
};

Findings examine(const Sample& sample, const Indices& tested, const NullModel& null);

}  // namespace npmc
