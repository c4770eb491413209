// Choosing bandwidths by CV or GCV.
#pragma once

#include "localpoly/search/score.hpp"

namespace npmc {

struct SearchOptions {
  Criterion criterion;
  bool joint;  // all combinations with the joint fit, in place of each column alone
  Index gridsize;
};

struct Search {
  Vector bandwidths;  // per column
  Matrix grid;        // gridsize x columns
  // Shaped like `grid`; infinite where inadmissible. For a joint search, the best score that each
  // candidate reaches in any combination.
  Matrix scores;
  Index exhausted = 0;  // searches that had no admissible candidate
};

// The first candidate that ties with the smallest score, or the last if none is admissible.
Index best_candidate(VectorView scores);

// The criterion at each candidate, for a one-column sample.
Vector score_candidates(const Sample& sample, Smoother smoother, Criterion criterion,
                        VectorView grid);

// `sample` is Sample(x, y, weights). A constant column gets bandwidth 1, since any value gives the
// same fit.
Search search_bandwidths(MatrixView x, VectorView y, const Sample& sample, Smoother smoother,
                         const SearchOptions& options, const Vector& weights);

}  // namespace npmc
