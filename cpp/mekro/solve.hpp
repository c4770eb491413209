// Minimises MEKRO's loss over inverse bandwidths that are not negative and sum to tau.
#pragma once

#include "mekro/loss.hpp"
#include "support/parallel.hpp"

namespace npmc {

struct MekroSolution {
  Vector inverse_bandwidths;  // per column of the data; exactly 0 if not selected
  double loss, trace;
  bool converged;
};

// One solution per tau, each from the same neutral start on `candidates`. The loss is minimised at
// the first `scored` rows, and reported with the trace at the first `judged`.
std::vector<MekroSolution> mekro_path(const MekroData& data, const Indices& candidates,
                                      const std::vector<double>& taus, Index scored, Index judged,
                                      int max_iterations, Counter& done);

}  // namespace npmc
