// The question behind independence. X and Y are independent given Z if and only if no function of Y
// and Z has a mean that depends on X, given Z (Daudin, 1980). Each side in turn gives the
// responses: a number its normal scores and the size of their residuals, and a factor its levels.
// The other side is then tested as in significance, and all the looks are combined.
#pragma once

#include "engine/combination/combination.hpp"
#include "engine/pipeline.hpp"

namespace npmc {

// Columns are the original ones.
struct Dependence : Verdict {
  Index response = -1;  // the column that the strongest look explains
  bool is_of_spread = false;
  Index level = -1;  // of that column, if it is a factor
  Redundancy redundancy = Redundancy::kNone;
  Index redundant = -1;
  Indices sources;
  bool too_stiff = false;
  Vector residuals;  // of that response, if asked for
};

// Safe to use from several threads. The fits of one column on one set of others are kept, within a
// bound on their memory.
class IndependenceTests : private Engine {
 public:
  // Numbers are normal scores. `key` orders the rows, and must not depend on the order of the
  // columns.
  IndependenceTests(MatrixView x, VectorView key, const Indices& levels, const Indices& clusters,
                    NormalQuantiles quantiles);

  Dependence test(const Indices& first, const Indices& second, const Indices& given,
                  bool in_detail) const;

 private:
  struct Fits {
    std::vector<Response> responses;
    NullModels nulls;
  };

  std::shared_ptr<const Fits> fits_of(Index place, const Indices& given,
                                      const Indices& tested) const;

  Memo<std::pair<Index, Indices>, std::shared_ptr<const Fits>> kept_;
};

}  // namespace npmc
