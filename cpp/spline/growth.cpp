#include "spline/growth.hpp"

#include <numeric>
#include <utility>

#include "spline/passes.hpp"
#include "support/parallel.hpp"
#include "support/sort.hpp"

namespace npmc {
namespace {

// Four cells to a knot at the limit, and no fewer than a correlation can be judged from.
constexpr Index kMaxCells = 2048, kMinCells = 32;
// Structure that is worth a try of a larger basis, and structure that is beyond doubt.
constexpr double kSuspect = 3, kPlain = 5;

// Each row's place on a curve that fills a term's space: levels outermost, then the bits of the
// continuous columns' ranks in turn. Empty if no column is continuous.
Indices places_along(MatrixView x, const Term& term, const Indices& levels) {
  const Index n = x.rows();
  Vector key = Vector::Zero(n);
  std::vector<Indices> ranks;
  for (const Index j : term) {
    if (levels[j]) {
      key = key * static_cast<double>(levels[j]) + x.col(j);
    } else {
      ranks.push_back(doubled_ranks(x.col(j)));
    }
  }
  if (ranks.empty()) return {};
  if (length(term) == 1) return ranks[0];
  for (Index i = 0; i < n; ++i) {
    for (Index bit = 1; bit <= 1 + 12 / length(ranks); ++bit) {
      for (const Indices& rank : ranks) key[i] = 2 * key[i] + ((rank[i] << bit) / (2 * n) & 1);
    }
  }
  return doubled_ranks(key);
}

// The rows of a model in cells of equal counts along each smooth term. Ties share a cell.
class TermCells {
 public:
  TermCells(MatrixView x, const SplineOptions& options)
      : count_(std::min(x.rows(), kMaxCells)),
        cells_(length(options.terms) - options.linear_terms) {
    parallel_for(length(cells_), 40.0 * x.rows() * length(cells_), [&](Index t) {
      const Term& term = options.terms[options.linear_terms + t];
      cells_[t] = rank_bins(places_along(x, term, options.levels), count_);
    });
  }

  double structure(const Vector& residuals) const {
    double strongest = 0;
    for (const Indices& cell_of : cells_)
      strongest = std::max(strongest, serial_structure(cell_of, count_, residuals));
    return strongest;
  }

 private:
  Index count_;
  std::vector<Indices> cells_;
};

double gain_over(const SplineFit& fit, const SplineFit& other) {
  return fit.residuals.size() *
         (log_gcv_of(other.residuals, other.trace) - log_gcv_of(fit.residuals, fit.trace));
}

}  // namespace

double serial_structure(const Indices& cell_of, Index cells, const Vector& residuals) {
  std::vector<double> sums(cells), counts(cells);
  for (Index i = 0; i < length(cell_of); ++i) {
    sums[cell_of[i]] += residuals[i];
    ++counts[cell_of[i]];
  }
  double strongest = 0;
  for (; cells >= kMinCells; cells = ceil_div(cells, 2)) {
    double previous = 0, products = 0, squares = 0, filled = 0;
    for (Index c = 0; c < cells; ++c) {
      const double sum = sums[c], count = counts[c];
      sums[c / 2] = sum + (c % 2 ? sums[c / 2] : 0);
      counts[c / 2] = count + (c % 2 ? counts[c / 2] : 0);
      if (count == 0) continue;
      const double score = sum / std::sqrt(count);
      products += score * previous;
      squares += score * score;
      previous = score;
      ++filled;
    }
    if (squares > 0) strongest = std::max(strongest, std::sqrt(filled) * products / squares);
  }
  return strongest;
}

double log_gcv_of(const Vector& residuals, double trace, double floor) {
  const double slack = 1 - trace / residuals.size();
  return slack > 0 ? std::log((residuals.squaredNorm() + floor) / square(slack)) : kInfinity;
}

SplineFit grow_spline(MatrixView x, VectorView y, SplineOptions options, SplineFit fit,
                      Index max_knots) {
  // Without noise some structure always remains, so a fit this close counts as complete.
  const double negligible = 1e-4 * (y.array() - y.mean()).matrix().norm();
  const TermCells cells(x, options);
  const auto structure = [&](const SplineFit& each) {
    return each.residuals.norm() > negligible ? cells.structure(each.residuals) : 0;
  };
  if (fit.model.theta.size() == 0 || structure(fit) < kSuspect) return fit;

  const bool quick = std::exchange(options.quick, true);
  if (!quick) {
    const Index room = kMaxSplineWidth - fit.model.parametric.size();
    // choose_knots may add a row for each level.
    const Index spare = std::accumulate(options.levels.begin(), options.levels.end(), Index{0});
    max_knots = std::min(max_knots, room / fit.model.theta.size() - spare);
  }
  // Sizes are compared by quick fits, whose cost does not rise with the square of the terms.
  SplineFit best = quick ? fit : fit_spline(x, y, options);
  Index best_size = 0, size = fit.model.knots.rows();
  bool goes_on = true;
  while (goes_on && size < max_knots) {
    options.knots = size = std::min(2 * size, max_knots);
    SplineFit trial = fit_spline(x, y, options);
    const bool gains = gain_over(trial, best) > kClearGain;
    // With every distinct row in the basis, there is nothing more to add.
    goes_on =
        trial.model.knots.rows() >= size && size < x.rows() && (gains || structure(trial) > kPlain);
    if (gains) best = std::move(trial), best_size = size;
  }
  if (best_size) {
    options.knots = best_size;
    options.quick = quick;
    if (!quick) best = fit_spline(x, y, options);
    if (gain_over(best, fit) > kClearGain) fit = std::move(best);
  }
  fit.too_stiff = goes_on && structure(fit) > kPlain;
  return fit;
}

SplineFit fit_ssanova(MatrixView x, VectorView y, const SplineOptions& options) {
  SplineFit fit = fit_spline(x, y, options);
  if (!options.knot_rows.empty()) return fit;
  return grow_spline(x, y, options, std::move(fit), kMaxSsanovaKnots);
}

}  // namespace npmc
