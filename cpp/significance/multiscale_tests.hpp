// The question behind significance and select: batches of hypotheses about one table.
#pragma once

#include "engine/combination/combination.hpp"
#include "engine/effects/partial_effect.hpp"
#include "engine/hypothesis.hpp"
#include "engine/pipeline.hpp"

namespace npmc {

// Columns are the original ones, and sums of squares are shares of the variance of y.
struct MultiscaleOutcome : Verdict {
  double unexplained;  // by the null model
  Redundancy redundancy;
  Indices sources;
  bool too_stiff;
  // If asked for in detail.
  Vector residuals;
  PartialEffect effect;  // of a column that is tested alone
};

class MultiscaleTests : public Sample {
 public:
  using Sample::Sample;

  // A hypothesis without tested columns gives `unexplained` alone.
  std::vector<MultiscaleOutcome> run(const std::vector<Hypothesis>& hypotheses, bool in_detail,
                                     Counter& done) const;
  // Of the candidate columns, given the null ones.
  std::vector<Pair> pairs(const Indices& candidates, const Indices& null, Index count) const;

 private:
  std::shared_ptr<const NullModel> remembered_null(const Indices& places) const;
  MultiscaleOutcome test(const Indices& tested, const NullModel& null, bool in_detail) const;

  // A search asks about one model several times in a row.
  mutable std::mutex mutex_;
  mutable std::shared_ptr<const NullModel> latest_;
};

}  // namespace npmc
