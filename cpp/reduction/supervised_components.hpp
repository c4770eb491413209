// Supervised principal components: those of the columns that are individually significant.
#pragma once

#include "reduction/columns.hpp"

namespace npmc {

// Which columns enter: those with a p-value below the threshold, then `extra` more, and in any
// case the best `minimum`.
struct Supervision {
  double threshold;
  Index extra;
  Index minimum;
};

// Up to `count` components of the non-constant columns `candidates`.
Matrix supervised_components(const Columns& columns, const Indices& candidates, VectorView p_values,
                             const Supervision& supervision, Index count);

}  // namespace npmc
