#include "window_test/classic_tests.hpp"

#include <stdexcept>
#include <string>

#include "support/distributions.hpp"
#include "support/sort.hpp"
#include "window_test/window_statistic.hpp"

namespace npmc {
namespace {

// Residuals below this share of y are the rounding error of an exact fit.
constexpr double kRoundingShare = 1e-12;
// A window statistic that is not chance.
constexpr double kBeyondDoubt = 4;
// Forced widths, in interquartile ranges. Normal data reach the first a few times in a hundred, so
// it counts only if the key follows the null fit, which is when a biased fit misleads the test.
constexpr double kWide = 1, kVeryWide = 2;

// If a search stopped at its narrowest admissible candidate and the residuals still follow the
// covariate: that bandwidth, in interquartile ranges. Otherwise 0.
double forced_width(MatrixView covariates, const Search& search, const Vector& residuals,
                    Index window) {
  const Index n = covariates.rows();
  double widest = 0;
  for (Index j = 0; j < search.scores.cols(); ++j) {
    const Index best = best_candidate(search.scores.col(j));
    if (best == 0 || search.scores(best - 1, j) < kInfinity) continue;
    const auto column = covariates.col(j);
    // Spares the sort where the bandwidth is plainly narrow.
    if (((column.array() - column.mean()).abs() < search.bandwidths[j]).count() < n / 2) continue;
    const Indices order = stable_order(column);
    if (window_statistic(order, residuals, window) < kBeyondDoubt) continue;
    widest =
        std::max(widest, search.bandwidths[j] / (column[order[3 * n / 4]] - column[order[n / 4]]));
  }
  return widest;
}

// Whether a quarter of the rows lie in runs of ties longer than a window.
bool is_heavily_tied(VectorView key, const Indices& order, Index window) {
  const Index n = key.size();
  Index tied = 0;
  for (Index start = 0; start + window < n; ++start) {
    Index last = start + window;
    if (key[order[last]] != key[order[start]]) continue;
    while (last + 1 < n && key[order[last + 1]] == key[order[start]]) ++last;
    tied += last + 1 - start;
    start = last;
  }
  return 4 * tied >= n;
}

// The order of the residuals, with those that differ by no more than `rounding` in row order. A
// binary y gives many that are 0 but for rounding, which must not decide the test.
Indices residual_order(const Vector& residuals, double rounding) {
  Indices order = stable_order(residuals);
  for (auto first = order.begin(), last = first; first != order.end(); first = last) {
    while (++last != order.end() && residuals[*last] - residuals[*(last - 1)] <= rounding) {
    }
    std::sort(first, last);
  }
  return order;
}

}  // namespace

ClassicTests::ClassicTests(MatrixView x, VectorView y, TestOptions options)
    : columns_(x),
      y_(y),
      centred_y_(y.array() - accurate_mean(y)),
      options_(std::move(options)),
      marginal_p_(x.cols()) {}

Matrix ClassicTests::components(const Indices& used, Index count) const {
  Vector p_values(length(used));
  for (Index a = 0; a < length(used); ++a) {
    p_values[a] = marginal_p_[used[a]].get([&] {
      return rounded_normal_tail(window_statistic(columns_.order(used[a]), y_, options_.window));
    });
  }
  return supervised_components(columns_, used, p_values, options_.supervision, count);
}

Vector ClassicTests::component(const Indices& group) const {
  const Indices used = columns_.varying(group);
  return used.empty() ? Vector(columns_[group.at(0)]) : Vector(components(used, 1));
}

Matrix ClassicTests::reduce(const Indices& used) const {
  if (length(used) == 1 || options_.reduction == Reduction::kNone) return columns_.gather(used);
  if (options_.reduction == Reduction::kComponents)
    return components(used, options_.reduction_size);
  if (options_.directions.size() == 0) return sir(length(used)).reduce(used);
  // Overlapping groups may name a column twice, and one that SIR left out has no coefficients.
  Indices kept;
  for (const Index j : used) {
    if (!options_.directions.row(j).isZero(0) && !std::count(kept.begin(), kept.end(), j))
      kept.push_back(j);
  }
  // No more columns than directions span the same space themselves.
  if (length(kept) <= options_.directions.cols())
    return columns_.gather(kept.empty() ? Indices{used[0]} : kept);
  return columns_.project(kept, take_rows(options_.directions, kept));
}

Matrix ClassicTests::directions(const Indices& among) const {
  const Indices used = columns_.varying(among);
  if (used.empty()) return {};
  const Matrix found = sir(length(used)).directions(used);
  Matrix all = Matrix::Zero(columns_.size(), found.cols());
  for (Index a = 0; a < length(used); ++a) all.row(used[a]) = found.row(a);
  return all;
}

const SlicedInverseRegression& ClassicTests::sir(Index covariates) const {
  const Index size = options_.reduction_size, n = columns_.rows();
  if (covariates >= n) {
    throw std::invalid_argument("SIR needs more rows than null covariates, and there are " +
                                std::to_string(n) + " rows for " + std::to_string(covariates) +
                                " covariates. Use forward selection (method=\"forward\"), screen=, "
                                "dim_red=(2, k), or mekro");
  }
  if (size >= n) {
    throw std::invalid_argument("dim_red asks for " + std::to_string(size) +
                                " SIR slices, which needs more than the " + std::to_string(n) +
                                " rows given. Pass dim_red=(1, H) with a smaller H");
  }
  return *sir_.get([&] { return std::make_unique<SlicedInverseRegression>(columns_, y_, size); });
}

NullFit ClassicTests::fit_null(const Indices& null) const {
  const Indices used = columns_.varying(null);
  if (used.empty()) return {centred_y_, {}};
  const Matrix covariates = reduce(used);
  Regression regression = regress_centred(covariates, centred_y_, options_.regression);
  NullFit fit{centred_y_ - regression.fit.values, std::move(regression.bandwidths),
              regression.search.exhausted, regression.fit.underdetermined};
  if (fit.residuals.norm() < kRoundingShare * centred_y_.norm()) fit.residuals.setZero();
  fit.forced_width = forced_width(covariates, regression.search, fit.residuals, options_.window);
  return fit;
}

Vector ClassicTests::group_key(const Indices& used, const Vector& residuals) const {
  const double rounding = kRoundingShare * centred_y_.cwiseAbs().maxCoeff();
  const Indices by_residual =
      options_.screen_as_published ? Indices() : residual_order(residuals, rounding);
  Vector p_values(length(used));
  parallel_for(length(used), 10.0 * length(used) * residuals.size(), [&](Index a) {
    p_values[a] = rounded_normal_tail(
        options_.screen_as_published
            ? window_statistic(columns_.order(used[a]), residuals, options_.window)
            : window_statistic(by_residual, columns_[used[a]], options_.window));
  });
  return supervised_components(columns_, used, p_values, options_.supervision, 1);
}

TestOutcome ClassicTests::test(const Indices& tested, const NullFit& fit, Vector* key) const {
  TestOutcome outcome{-kInfinity, false, fit.forced_width > kVeryWide, fit.exhausted > 0,
                      fit.underdetermined > 0};
  const auto along = [&](VectorView values, const Indices& order) {
    outcome.statistic = window_statistic(order, fit.residuals, options_.window);
    outcome.tied = is_heavily_tied(values, order, options_.window);
    outcome.forced |=
        fit.forced_width > kWide &&
        window_statistic(order, centred_y_ - fit.residuals, options_.window) > kBeyondDoubt;
    if (key) *key = values;
  };
  const Indices used = columns_.varying(tested);
  if (length(used) > 1) {
    const Vector combined = group_key(used, fit.residuals);
    along(combined, stable_order(combined));
  } else if (length(used) == 1) {
    along(columns_[used[0]], columns_.order(used[0]));
  } else if (key) {
    *key = columns_[tested.at(0)];
  }
  return outcome;
}

std::vector<TestOutcome> ClassicTests::run(const std::vector<Hypothesis>& hypotheses,
                                           Counter& done) const {
  std::vector<TestOutcome> outcomes(hypotheses.size());
  const double n = static_cast<double>(columns_.rows());
  run_batch(
      hypotheses, 1e4 + n * (60 + 12 * options_.regression.search.gridsize), 20 * n, done,
      [&](const Indices& null) { return fit_null(null); },
      [&](Index k, const NullFit& fit) { outcomes[k] = test(hypotheses[k].first, fit, nullptr); });
  return outcomes;
}

TestDetail ClassicTests::detail(const Hypothesis& hypothesis) const {
  TestDetail result{{}, fit_null(hypothesis.second), {}};
  result.outcome = test(hypothesis.first, result.null, &result.key);
  return result;
}

}  // namespace npmc
