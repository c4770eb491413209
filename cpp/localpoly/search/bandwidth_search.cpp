#include "localpoly/search/bandwidth_search.hpp"

#include <optional>
#include <stdexcept>
#include <string>

#include "localpoly/search/grid.hpp"
#include "localpoly/search/joint_search.hpp"
#include "localpoly/search/weighted_score.hpp"
#include "localpoly/sweep/sweep.hpp"
#include "support/linalg.hpp"
#include "support/parallel.hpp"

namespace npmc {
namespace {

constexpr double kTieTolerance = 1e-11;
// A score below this share of the sum of squares is the rounding error of an exact fit.
constexpr double kExactScore = 1e-20;
// Rows squared, times candidates, times terms squared, for degrees that no sweep handles.
constexpr double kMaxDirectWork = 1e14;

// After this many direct solves, a candidate is tried at the most isolated row out of turn.
constexpr Index kPatience = 32;

// The row that needs the widest window to hold enough distinct values.
struct Isolated {
  Index row;
  double reach;
};

Isolated most_isolated(const Sample& sample, Smoother smoother, Criterion criterion) {
  const double* x = sample.x.data();
  Isolated isolated{0, 0};
  for (Index i = 0; i < sample.size; ++i) {
    const Index others = smoother.degree + (criterion == Criterion::kCV && sample.count[i] == 1);
    double reach = kInfinity;
    for (Index first = std::max<Index>(0, i - others); first <= i && first + others < sample.size;
         ++first) {
      reach = std::min(reach, std::max(x[i] - x[first], x[first + others] - x[i]));
    }
    if (reach > isolated.reach) isolated = {i, reach};
  }
  return isolated;
}

double score_candidate(const Sample& sample, Smoother smoother, Criterion criterion,
                       double bandwidth, Index isolated_row) {
  const double* x = sample.x.data();
  RowFit direct(sample, smoother);
  ScoreSum<double> total;
  const auto score_directly = [&](Index row) {
    return row_score(criterion, sample, row, direct(row, bandwidth));
  };
  Index solved = 0;
  const auto add_directly = [&](Index row) {
    total += score_directly(row);
    if (++solved == kPatience && score_directly(isolated_row).squares == kInfinity)
      total.squares = kInfinity;
  };
  const auto add_rows = [&](Span rows, const double* values, const double* leverages) {
    if (rows.first >> 12 != rows.last >> 12) checkpoint();
    const Index ties = sample.tie_mask();
    ScoreSum<Pack> packs;
    for (Index i = rows.first; i < rows.last; i += Pack::kSize) {
      const Pack value = Pack::load(values + (i - rows.first));
      const Pack slack = 1.0 - Pack::load(leverages + (i - rows.first));
      const Mask present = first_lanes(rows.last - i);
      const Mask sound = present & is_scorable(criterion, value, slack);
      const auto part = ScoreSum<Pack>::of(criterion, Pack::load(&sample.count[i & ties]),
                                           Pack::load(&sample.scatter[i & ties]),
                                           Pack::load(&sample.mean[i]) - value, slack);
      packs += {where(sound, part.squares), where(sound, part.slack)};
      const Mask doubtful = without(present, sound);
      if (!any(doubtful)) continue;
      for (int lane = 0; lane < Pack::kSize; ++lane) {
        if (where(doubtful, 1.0)[lane] != 0) add_directly(i + lane);
      }
      if (total.squares == kInfinity) return false;
    }
    total += {sum(packs.squares), sum(packs.slack)};
    return true;
  };
  sweep({sample, smoother, bandwidth, 0, x, {0, sample.size}}, std::cref(add_rows));
  return final_score(criterion, total, sample.observations());
}

void check_work(const Sample& sample, Smoother smoother, Index gridsize) {
  if (smoother.degree > kMaxSweepDegree &&
      square<double>(sample.size * (smoother.degree + 1)) * gridsize > kMaxDirectWork) {
    throw std::invalid_argument(
        "above degree_pol=3 a bandwidth search takes quadratic time, and with " +
        std::to_string(sample.size) +
        " distinct values it exceeds the limit of 1e14 operations. Lower degree_pol or gridsize, "
        "or pass a numeric bandwidth");
  }
}

// Exact fits tie at 0, so that rounding does not choose among them.
Vector without_rounding(Vector scores, const Sample& sample) {
  const double squares = sample.scatter.sum() + sample.count.dot(sample.mean.cwiseAbs2());
  for (double& score : scores) score = score <= kExactScore * squares ? 0 : score;
  return scores;
}

// The candidate that a search settles on. A grid may hold nothing but 0.
double settled_bandwidth(double candidate, VectorView column) {
  if (candidate > 0) return candidate;
  return is_constant(column) ? 1.0 : (column.maxCoeff() - column.minCoeff()) / 2;
}

}  // namespace

Index best_candidate(VectorView scores) {
  const double least = scores.minCoeff();
  if (!(least < kInfinity)) return scores.size() - 1;
  Index best = 0;
  while (!(scores[best] <= least * (1 + kTieTolerance))) ++best;
  return best;
}

Vector score_candidates(const Sample& sample, Smoother smoother, Criterion criterion,
                        VectorView grid) {
  check_work(sample, smoother, grid.size());
  const Isolated isolated = most_isolated(sample, smoother, criterion);
  Vector scores = Vector::Constant(grid.size(), kInfinity);
  const double per_row = smoother.degree > kMaxSweepDegree ? 10.0 * sample.size
                         : is_gaussian(smoother.kernel)    ? 40.0
                                                           : 8.0 * (1 + smoother.degree);
  parallel_for(grid.size(), per_row * sample.size * grid.size(), [&](Index k) {
    if (grid[k] > 0 && kernel_reach(smoother.kernel, grid[k]) >= isolated.reach) {
      scores[k] = score_candidate(sample, smoother, criterion, grid[k], isolated.row);
    }
  });
  return without_rounding(std::move(scores), sample);
}

Search search_bandwidths(MatrixView x, VectorView y, const Sample& sample, Smoother smoother,
                         const SearchOptions& options, const Vector& weights) {
  const Index columns = x.cols(), gridsize = options.gridsize;
  Search search{Vector::Zero(columns), Matrix::Zero(gridsize, columns),
                Matrix::Constant(gridsize, columns, kInfinity)};
  Indices varying;
  for (Index j = 0; j < columns; ++j) {
    if (!is_constant(x.col(j))) varying.push_back(j);
  }
  const bool joint = options.joint && length(varying) > 1;
  if (joint) check_joint_search(x.rows(), length(varying), smoother, gridsize);

  for (const Index j : varying) {
    std::optional<Sample> own;
    const Sample& column =
        columns == 1 && !sample.is_weighted() ? sample : own.emplace(x.col(j), y);
    search.grid.col(j) = bandwidth_grid(column, gridsize);
    if (joint) continue;
    check_work(column, smoother, gridsize);
    search.scores.col(j) =
        weights.size() ? without_rounding(score_with_weights(x.col(j), y, weights, smoother,
                                                             options.criterion, search.grid.col(j)),
                                          sample)
                       : score_candidates(column, smoother, options.criterion, search.grid.col(j));
    const Index best = best_candidate(search.scores.col(j));
    search.bandwidths[j] = search.grid(best, j);
    search.exhausted += search.scores(best, j) == kInfinity;
  }

  if (joint) {
    const Matrix used = take_columns(x, varying);
    const Matrix grid = take_columns(search.grid, varying);
    const Vector scores = without_rounding(
        weights.size() ? score_with_weights(used, y, weights, smoother, options.criterion, grid)
                       : score_combinations(Sample(used, y), smoother, options.criterion, grid),
        sample);
    const Index best = best_candidate(scores);
    search.exhausted += scores[best] == kInfinity;
    Index stride = 1;
    for (const Index j : varying) {
      search.bandwidths[j] = search.grid(best / stride % gridsize, j);
      for (Index k = 0; k < scores.size(); ++k) {
        double& profile = search.scores(k / stride % gridsize, j);
        profile = std::min(profile, scores[k]);
      }
      stride *= gridsize;
    }
  }
  for (Index j = 0; j < columns; ++j)
    search.bandwidths[j] = settled_bandwidth(search.bandwidths[j], x.col(j));
  return search;
}

}  // namespace npmc
