// Stage 3, the adjustment: the tested column's own regression m on the null columns. An error in
// the null fit misleads the test only as far as the column predicts it, which runs through m. So
// the trend is x - m, smooth functions of m join the nuisance, and the bias of a score is the
// product of the two fits' errors (Robinson, 1988; Shah and Peters, 2020).
#pragma once

#include "engine/null_model/null_model.hpp"

namespace npmc {

// Whether the null columns determine the tested one, which then has nothing to add.
// A column of levels is largely determined if only its few exceptions are left to test.
enum class Redundancy { kNone, kLargely, kNearly, kFully };

struct Adjustment {
  Enlarged enlarged;
  // The trend is free of the column's regression as it is, and few rows cannot spare it more.
  std::shared_ptr<const Nuisance> beside_trend;
  Vector trend;
  Redundancy redundancy;
  Indices sources;  // the places that make the column redundant, where they are known
  Matrix causes{};  // as the columns of CommonCauses
};

Adjustment adjust(const Observations& sample, Index place, const NullModel& null);

}  // namespace npmc
