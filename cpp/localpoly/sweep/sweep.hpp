// Fits in one column at a run of ascending points, in time linear in the data.
//
// The points are cut into blocks about a bandwidth wide. Within a block all moments are taken about
// one central point, in units of the bandwidth, which bounds their cancellation.
#pragma once

#include "localpoly/window/kernel.hpp"
#include "localpoly/window/moment_solver.hpp"
#include "localpoly/window/sample.hpp"

namespace npmc {

// Above this degree the normal equations lose too many digits for a sweep to be of use.
inline constexpr int kMaxSweepDegree = 3;

// The most points that a sink receives at once.
inline constexpr Index kSweepChunk = 512;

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

// The moments of a pack of windows about their block's centre, in t = (x - centre) / bandwidth.
template <int kDegree>
struct Windows {
  Pack offset;                     // t at the points
  Pack weighted[2 * kDegree + 1];  // sums of w t^k
  Pack responses[kDegree + 1];     // sums of w t^k y
  Pack magnitudes[kDegree + 1];    // as in MomentSolver
};

// Solves the windows of `count` points. `limit` is that of MomentSolver::if_trusted.
template <int kDegree>
void solve(const SweepTask& task, const Windows<kDegree>* windows, Index count, double limit,
           double* values, double* leverages);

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
