// A column that follows a rule or a ridge of others can stand in for them in a model, and hide
// them: no look at one of those sees the rule. Its own regression shows the rule, without y.
#pragma once

#include "engine/pipeline.hpp"

namespace npmc {

struct Proxy {
  Indices sources;    // the places that its terms read
  Indices strongest;  // those of the term that adds most to the model, and reads a place beyond it
  double log_p = 0;   // of that term, by Bonferroni's rule
  double unexplained = 0;  // the variance that the model leaves beside all the terms
};

// For a place of the null models, given all the `others`.
Proxy proxy_for(const Engine& engine, Index place, const Indices& others, const NullModels& nulls);

}  // namespace npmc
