// The way of one hypothesis through the stages, from its null model to its looks.
#pragma once

#include "engine/adjustment/adjustment.hpp"
#include "engine/dictionary/dictionary.hpp"
#include "engine/looks/looks.hpp"

namespace npmc {

struct Findings {
  std::vector<Look> looks;  // with weights that sum to 1
  Redundancy redundancy = Redundancy::kNone;
  Indices sources;
  double bias = 0;  // the largest of Enlarged
  // Of a column that was tested alone: what its trend was tested beside, and what that leaves of y.
  std::shared_ptr<const Nuisance> nuisance;
  Vector left;
};

enum class Route { kFewRows, kSpline, kDictionary };

struct Engine : Observations {
  using Observations::Observations;

  // The null model that suits a problem of these columns. Only for few rows does it depend on the
  // tested ones.
  Route route(const Indices& places, const Indices& tested) const;
  std::shared_ptr<const NullModel> null_model(Route route, const Indices& places,
                                              const Indices& tested = {}) const;
  Findings examine(const Indices& tested, const NullModel& null) const;

  Dictionary dictionary{*this};
};

}  // namespace npmc
