// Fits in one column at a run of ascending points, in time linear in the data.
//
// The points are cut into blocks about a bandwidth wide. Within a block all moments are taken about
// one central point, in units of the bandwidth, which bounds their cancellation.
#pragma once

#include "smoothing/kernel.hpp"
#include "smoothing/moment_solver.hpp"
#include "smoothing/sample.hpp"

namespace npmc {

// Above this degree the normal equations lose too many digits for a sweep to be of use.
inline constexpr int kMaxSweepDegree = 3;

// The most points that a sink receives at once.
inline constexpr Index kSweepChunk = 256;

struct SweepTask {
  const Sample& sample;
  Smoother smoother;
  double bandwidth;
  int term;              // the coefficient wanted
  const double* points;  // ascending and distinct, padded as in Sample
  Span span;             // of the points
};

// Receives the fits at consecutive points, in arrays padded to a whole pack. A value is NaN where
// the sweep cannot vouch for it. Returns false to stop the sweep.
using SweepSink = std::function<bool(Span points, const double* values, const double* leverages)>;

void sweep(const SweepTask& task, const SweepSink& sink);

// What the two sweeps share.
namespace sweeping {

void polynomial(const SweepTask& task, const SweepSink& sink);
void gaussian(const SweepTask& task, const SweepSink& sink);

struct Block {
  Index last;
  double centre;
};

// The block that starts at `first`: its points lie within `half_width` of its centre. The centre is
// a median, which puts it in the densest part.
Block next_block(const SweepTask& task, Index first, double half_width);

// Solves a pack of windows from their weighted moments about the block's centre: weighted[k] is the
// sum of w t^k and responses[k] that of w t^k y. The points lie at t = offset.
template <int kDegree>
NPMC_INLINE void solve(const SweepTask& task, const Pack* weighted, const Pack* responses,
                       const Pack* magnitudes, Pack offset, double limit, double* values,
                       double* leverages) {
  MomentSolver<kDegree + 1> solver;
  Pack powers[kDegree + 1];
  NPMC_UNROLL
  for (int k = 0; k <= kDegree; ++k) {
    NPMC_UNROLL
    for (int l = 0; l <= k; ++l) solver.gram(k, l) = weighted[k + l];
    solver.response(k) = responses[k];
    solver.magnitude(k) = magnitudes[k];
    powers[k] = k == 0 ? 1.0 : powers[k - 1] * offset;
  }
  solver.factor();
  auto [value, leverage] = solver.estimate(powers);
  if (kDegree > 0 && task.term > 0) {
    // Differentiate the basis `term` times, dividing by term! on the way.
    for (int order = 1; order <= task.term; ++order) {
      NPMC_UNROLL
      for (int k = kDegree; k > 0; --k) powers[k] = powers[k - 1] * (k / (order * task.bandwidth));
      powers[0] = 0.0;
    }
    value = solver.estimate(powers).value;
  }
  solver.if_trusted(value, leverage, limit).store(values);
  leverage.store(leverages);
}

// Calls action(std::integral_constant<int, degree>).
template <class Action>
void with_degree(int degree, const Action& action) {
  static_assert(kMaxSweepDegree == 3);
  if (degree == 0) return action(std::integral_constant<int, 0>());
  if (degree == 1) return action(std::integral_constant<int, 1>());
  if (degree == 2) return action(std::integral_constant<int, 2>());
  action(std::integral_constant<int, 3>());
}

}  // namespace sweeping
}  // namespace npmc
