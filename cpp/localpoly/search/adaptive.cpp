#include "localpoly/search/adaptive.hpp"

#include "localpoly/fit/local_fit.hpp"
#include "localpoly/search/grid.hpp"
#include "support/parallel.hpp"
#include "support/sort.hpp"

namespace npmc {

AdaptiveBandwidths adaptive_bandwidths(VectorView x, VectorView y, Smoother smoother,
                                       Index gridsize) {
  const Index n = x.size();
  const Index bins = n < 2 ? 0 : static_cast<Index>(0.15 * n / std::log(n));
  if (bins < 2) return {};
  const Index rows = n / bins;
  const Indices order = stable_order(x);
  const Vector sorted_x = x(order), sorted_y = y(order);

  Vector steps(n), exhausted(bins);
  parallel_for(bins, 30.0 * n * gridsize, [&](Index bin) {
    const Sample sample(sorted_x.segment(bin * rows, rows), sorted_y.segment(bin * rows, rows));
    const Vector grid = bandwidth_grid(sample, gridsize);
    const Vector scores = score_candidates(sample, smoother, Criterion::kCV, grid);
    const Index best = best_candidate(scores);
    steps.segment(bin * rows, bin == bins - 1 ? n - bin * rows : rows).setConstant(grid[best]);
    exhausted[bin] = scores[best] == kInfinity;
  });
  const double widest = steps.maxCoeff();
  if (widest == 0) return {};

  Sample by_rank(equally_spaced(1, static_cast<double>(n), n), steps);
  const Vector grid = equally_spaced(1, n / 2.0, gridsize);
  const Index best = best_candidate(score_candidates(by_rank, smoother, Criterion::kCV, grid));
  const Vector smoothed = fit_observations(by_rank, smoother, grid.segment(best, 1)).values;

  // A polynomial can undershoot the steps, and a bin of tied rows has a step of 0.
  const double narrowest = (steps.array() > 0).select(steps, widest).minCoeff();
  AdaptiveBandwidths result{Vector(n), static_cast<Index>(exhausted.sum())};
  for (Index i = 0; i < n; ++i) {
    result.bandwidths[order[i]] = smoothed[i] > 1e-6 * narrowest ? smoothed[i] : narrowest;
  }
  return result;
}

}  // namespace npmc
