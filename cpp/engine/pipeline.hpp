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
  std::vector<Look> joint;  // of each trend with all the companions
};

// One for each response. A constant response has none.
using NullModels = std::vector<std::shared_ptr<const NullModel>>;

struct Engine : Observations {
  // The dictionary keeps so many regressions of tested columns.
  Engine(MatrixView x, VectorView y, const Indices& levels, const RowFacts& facts,
         NormalQuantiles quantiles, Index kept_fits)
      : Observations(x, y, levels, facts, std::move(quantiles)), dictionary(*this, kept_fits) {}

  // The null model that suits a problem of these columns. Only for few rows does it depend on the
  // tested ones.
  Route route(const Indices& places, const Indices& tested) const {
    return plan.route(table.width(places) + table.width(tested));
  }
  std::shared_ptr<const NullModel> null_model(Route route, const Response& response,
                                              const Indices& places,
                                              const Indices& tested = {}) const;
  NullModels null_models(Route route, const std::vector<Response>& of, const Indices& places,
                         const Indices& tested = {}) const;
  // The companions are the residuals of several responses.
  Findings examine(const Indices& tested, const NullModel& null,
                   const Matrix& companions = {}) const;

  Dictionary dictionary;
};

// Of a response of classes, or of any other.
struct ClassFindings {
  std::vector<Findings> each;
  std::vector<Look> looks;  // of them all, with weights that sum to at most 1
};

// Each class is tested against the rest. The trend is tested with all at once too, which finds many
// small shifts. A sparing test of many classes examines only the two most promising for each
// column.
ClassFindings examine_classes(const Engine& engine, const Indices& tested, const NullModels& nulls,
                              bool is_sparing);

}  // namespace npmc
