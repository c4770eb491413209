// The looks that the multiscale test takes at one column, each a p-value with a prior weight.
#pragma once

#include "null_model/canonical_table.hpp"
#include "significance/score_test.hpp"

namespace npmc {

enum class Kind { kNone, kTrend, kCurve, kFine, kLevels, kInteraction };

struct Look {
  Score score;
  double weight;
  Kind kind;
  Index place, partner = -1;
};

// A column that the tested one may interact with.
struct Partner {
  Index place;
  double weight;
};

// The looks at a column, with weights that sum to 1. For a numeric one, `trend` is what the null
// columns leave unexplained of it.
std::vector<Look> look_at(const CanonicalTable& table, Index place, const Vector& trend,
                          const std::vector<Partner>& partners, const ScoreTest& test,
                          bool rows_are_independent);

}  // namespace npmc
