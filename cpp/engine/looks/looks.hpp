// Stage 4, the looks: sets of directions in which a column may move the mean, each with a prior
// weight. They are nested sets of 1, 2, 4, ... 32 waves, as in the adaptive Neyman test (Fan,
// 1996); a factor's levels; the window statistic (Zambom and Akritas, 2014); and products with
// one partner, or with two.
#pragma once

#include <array>

#include "engine/calibration/score_test.hpp"
#include "engine/table/sample.hpp"

namespace npmc {

// A look needs so many spare rows for each of its directions.
inline constexpr Index kRowsPerDirection = 4;
// A look that was only screened has no smaller p-value.
inline constexpr double kScreenedFloor = 0.2;

enum class Kind { kNone, kTrend, kCurve, kFine, kLevels, kInteraction };

struct Look {
  Score score;
  double weight;
  Kind kind;
  Index place, partner = -1, third = -1;
  std::shared_ptr<const Vector> fit{};  // of the residuals, if the test keeps those
  Index directions = 0;                 // of that fit
  double lean = 0;                      // the sign of the score along its first direction
};

// The other columns, in ascending order: the null ones, those in the null fit, and the tested.
struct Company {
  const Indices &null, &used, &tested;
  Route route;  // of that fit
};

// How a question weighs interactions.
struct Emphasis {
  double interactions = 0.16;
  // Of that: the products of one shape of each column, of two, and of three.
  std::array<double, 3> products{0.5, 0.3, 0.2};
  // Whether the products are of the column's own shapes, and not of what the nuisance leaves of
  // them.
  bool of_whole_shapes = false;
};

// The looks at a column, with weights that sum to 1. For a numeric one, `trend` is what the null
// columns leave unexplained of it. Lines go to `trend_test`, which may be the same as `test`.
std::vector<Look> look_at(const Observations& sample, Index place, const Vector& trend,
                          const Company& company, const ScoreTest& test,
                          const ScoreTest& trend_test, const Emphasis& emphasis = {});

struct Pair {
  Index first, second;
  double log_p;  // rough
};

// The pairs of these columns that most seem to act together: through a product, or as two lines
// that hide each other. The residuals are off `nuisance`.
std::vector<Pair> promising_pairs(const Observations& sample, const Indices& places,
                                  Vector residuals, const Nuisance& nuisance, Index count);

}  // namespace npmc
