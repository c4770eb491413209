// The question behind significance and select: batches of hypotheses about one table.
#pragma once

#include "engine/combination/combination.hpp"
#include "engine/effects/effect_size.hpp"
#include "engine/effects/partial_effect.hpp"
#include "engine/hypothesis.hpp"
#include "engine/looks/triples.hpp"
#include "significance/proxies.hpp"

namespace npmc {

// Columns are the original ones, and sums of squares are shares of the variance of y.
struct MultiscaleOutcome : Verdict {
  double unexplained;  // by the null model
  Redundancy redundancy;
  Indices sources;
  bool too_stiff;
  std::vector<double> log_ps;  // of each response alone
  Index loudest;               // of the responses
  // If asked for in detail, in the units of y.
  Vector residuals;                    // of the loudest, scaled
  std::vector<PartialEffect> effects;  // on each response, of a column that is tested alone
  // The effect's size by the looks; and in detail or if asked for, by the fits.
  Seen seen{};
  Gained gained{};
  std::vector<Clues> clues{};  // of each response
  double bias = 0;             // what the null fit's misses may add to a score, in its errors
};

// A search on a large table uses the dictionary even for its small models. Gains need no
// looks.
enum class Purpose { kPValues, kDetails, kSearch, kGains };

class MultiscaleTests : public Engine {
 public:
  MultiscaleTests(MatrixView x, VectorView y, const Indices& levels, const RowFacts& facts,
                  NormalQuantiles quantiles);

  // A hypothesis without tested columns gives `unexplained` alone.
  std::vector<MultiscaleOutcome> run(const std::vector<Hypothesis>& hypotheses, Purpose purpose,
                                     Counter& done) const;

  // For a search, of the candidate columns given the null ones.
  std::vector<Pair> pairs(const Indices& candidates, const Indices& null, Index count) const;
  Triple triple(const Indices& candidates, const Indices& null) const;
  Indices leaders(const Indices& candidates, const Indices& null, double level, double least) const;
  // For some of the null columns, what each stands in for among the candidates.
  std::vector<Proxy> proxies(const Indices& columns, const Indices& candidates,
                             const Indices& null) const;
  bool is_large(const Indices& columns) const {
    return route(table.places(columns), {}) == Route::kDictionary;
  }

 private:
  Route search_route() const { return route(table.all_places(), {}); }
  NullModels remembered_nulls(Route route, const Indices& places) const;
  NullModels full_models(const Indices& places) const;
  Gained gain_of(const Indices& tested, const NullModels& nulls) const;
  MultiscaleOutcome test(const Indices& tested, const NullModels& nulls, Purpose purpose) const;

  // A search asks about one model several times in a row.
  mutable std::mutex mutex_;
  mutable NullModels latest_;
  mutable Indices latest_places_;
  mutable Route latest_route_{};
  // The members of a model all have the same full one.
  Memo<Indices, std::shared_ptr<const Lazy<NullModels>>> full_models_{1};
};

}  // namespace npmc
