// Stage 6, the combination: looks to one p-value, a kind and an effect. The statistic is
// sum w_k cot(pi p_k), whose tail is Cauchy's however the looks depend (Liu and Xie, 2020).
#pragma once

#include "engine/looks/looks.hpp"

namespace npmc {

struct Verdict {
  double log_p = 0;
  double log_ratio_p = 0;  // orders tests that are all beyond doubt; the lowest is the strongest
  Kind kind = Kind::kNone;
  Index column = -1, partner = -1;  // of the strongest look
  double explained = 0;             // by that look
  double skewed_log_p = 0;          // log_p again, allowing for the skewness of the errors
  Index third = -1;                 // the second partner of that look
};

// The weights sum to at most 1. A look without a place is at all the columns of a group.
Verdict combine(const std::vector<Look>& looks, const Plan& plan);

// What adds up over the tests of several tables with the same columns.
struct Clues {
  // The mean -ln p of the lines along a lone column, negative where y falls as the column rises.
  double trend = 0, trend_weight = 0;
  // A row for each other look that is below the screens' floor: a number that the same look has in
  // any such table, its weight, and its ln p.
  Matrix looks;
};

// `sign` is what y was turned by.
Clues clues_of(const std::vector<Look>& looks, const CanonicalTable& table, double sign);

}  // namespace npmc
