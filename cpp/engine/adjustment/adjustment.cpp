#include "engine/adjustment/adjustment.hpp"

#include "engine/common_causes/common_causes.hpp"
#include "engine/directions/beside.hpp"
#include "engine/table/shapes.hpp"
#include "support/linalg.hpp"

namespace npmc {
namespace {

// A skewed column whose normal scores keep less of their variance than this may be an exact
// function of the null columns in its own units.
constexpr double kMayBeDetermined = 0.15;
// Shares of the variance.
constexpr double kNothingLeft = 1e-7, kLittleLeft = 0.01;
// If that little sits in fewer rows than this, they are exceptions to an exact rule.
constexpr double kExceptions = 3;
// A smooth fit to levels that the others separate leaves about this much, along the borders.
constexpr double kLargelyDetermined = 0.1;
// The ln probability below which a pattern along a column is no chance.
constexpr double kNoChance = -20;

double log_factorial(Index count) { return std::lgamma(count + 1.0); }

// From what a regression on the null columns leaves of values with variance 1. Allow exceptions
// only for a regression that did not adapt to these values, since one that did leaves a few misfits
// of any column that it follows closely.
Redundancy redundancy_of(VectorView unexplained, bool allows_exceptions,
                         double resolution = kNothingLeft) {
  const double squares = unexplained.squaredNorm(), share = squares / unexplained.size();
  if (share > kLittleLeft) return Redundancy::kNone;
  const bool is_exact =
      share < resolution ||
      (allows_exceptions && square(squares) < kExceptions * unexplained.cwiseAbs2().squaredNorm());
  return is_exact ? Redundancy::kFully : Redundancy::kNearly;
}

// Whether values, with the runs `own`, are a function of a column, in a way that chance cannot
// explain: they are monotone in it, or name intervals of it, or are constant within its levels.
bool is_function_of(VectorView values, const RowRuns& own, const RowRuns& column, bool is_nominal) {
  // The column's runs, in stretches of one value.
  Index rises = 0, falls = 0, stretch = 0;
  double orders = 0, before = values[column.order[0]];
  for (Index k = 0; k < column.count(); ++k) {
    const double value = values[column.order[column.starts[k]]];
    for (Index i = column.starts[k] + 1; i < column.starts[k + 1]; ++i) {
      if (values[column.order[i]] != value) return false;
    }
    rises += value > before;
    falls += value < before;
    const bool is_monotone = rises == 0 || falls == 0;
    // Without ties, a value of its own in every run shows nothing.
    const bool is_scattered = rises + falls >= own.count() || own.count() == values.size();
    if (!is_nominal && !is_monotone && is_scattered) return false;
    stretch = value == before ? stretch + 1 : 1;
    if (stretch > 1) orders += std::log(stretch);
    before = value;
  }
  if (is_nominal) return 2 * column.count() <= values.size();
  // Of all the orders of the runs, those that would look the same.
  if (rises && falls) orders += log_factorial(own.count());
  return orders - log_factorial(column.count()) < kNoChance;
}

// Whether values that are monotone in a column move in steps, or bend one way only, as a logarithm
// does. Two short series that both grow do neither, and can still be told apart.
bool follows_a_rule(VectorView values, const RowRuns& own, VectorView column, const RowRuns& runs) {
  const double rounding = 1e-6 * (values.maxCoeff() - values.minCoeff());
  bool above = false, below = false;
  for (Index k = 2; k < runs.count(); ++k) {
    const Index a = runs.order[runs.starts[k - 2]], b = runs.order[runs.starts[k - 1]],
                c = runs.order[runs.starts[k]];
    const double chord =
        values[a] + (values[c] - values[a]) * (column[b] - column[a]) / (column[c] - column[a]);
    above |= values[b] > chord + rounding, below |= values[b] < chord - rounding;
  }
  return 2 * own.count() <= runs.count() || !(above && below);
}

// The places that a regression with little left relies on. Its search may have passed through
// others.
Indices sources_of(const OwnFit& regression, const Vector& values) {
  Matrix x(values.size(), length(regression.used));
  for (Index k = 0; k < x.cols(); ++k) x.col(k) = regression.used[k]->values();
  const OrderedCholesky factor(tall_cross(x, x), 1e-9);
  const Matrix slopes = factor.unwhiten(factor.whiten(tall_cross(x, values)));
  const bool is_linear = redundancy_of(values - product(x, slopes), true) != Redundancy::kNone;
  Indices needed;
  for (Index k = 0; k < x.cols(); ++k) {
    if (!is_linear || std::abs(slopes(k, 0)) > 0.02) needed.push_back(regression.used[k]->place());
  }
  return sorted_distinct(needed);
}

}  // namespace

Adjustment adjust(const Observations& sample, Index place, const NullModel& null) {
  const CanonicalTable& table = sample.table;
  const Index n = table.rows();
  Indices alike;
  for (const Index other : null.places) {
    const RowRuns &own = table.sorted(place), &runs = table.sorted(other);
    if (!is_function_of(table.column(place), own, runs, table.is_nominal(other))) continue;
    if (!sample.plan.has_few_rows || table.is_nominal(other) ||
        follows_a_rule(table.column(place), own, table.column(other), runs))
      return {{null.nuisance}, {}, {}, Redundancy::kFully, {other}};
    alike.push_back(other);
  }
  const std::vector<Feature>& own = table.features_at(place);
  const bool is_nominal = table.is_nominal(place);
  const RowWeights& weights = sample.weights;
  // Of all of a factor's contrasts, the one that follows the null fit is most exposed to its
  // errors.
  Vector key =
      is_nominal ? level_means(table, place, weights.unscaled(null.fitted)) : own.back().values();
  const Vector scaled_key = weights.scaled(key);
  OwnFit regression = null.regress(scaled_key);
  const Vector fitted = scaled_key - regression.residuals;
  const bool has_functions = !regression.used.empty() && sample.plan.has_functions(is_nominal);
  Enlarged enlarged = regression.enlarge(has_functions ? &fitted : nullptr);
  const auto plain = sample.plan.has_few_rows ? null.nuisance : enlarged.nuisance;
  const CommonCauses causes = common_causes(sample, null, key, regression, plain);
  // The search may have accounted for what the dictionary saw its fits miss. So nothing is taken
  // off the score, but the doubt stays: rules and ridges cannot follow every shape.
  if (causes.is_complete) enlarged.shift = 0;
  enlarged.bias = std::max(enlarged.bias, causes.bias);
  if (causes.nuisance != plain) {
    enlarged.nuisance = plain == enlarged.nuisance
                            ? causes.nuisance
                            : beside(enlarged.nuisance, weights.scaled(causes.columns));
    regression.residuals = causes.nuisance->remove_from(scaled_key);
  }
  Adjustment adjustment{enlarged, causes.nuisance, regression.residuals, Redundancy::kFully,
                        {},       causes.columns};

  // Weights can leave a column far less variance than 1, as where most of them lie in one level.
  const auto share_of = [&](const Vector& left, VectorView values) -> Vector {
    const Vector mass = weights.values(n) / n;
    return left / std::sqrt(mass.dot((values.array() - mass.dot(values)).square().matrix()));
  };
  const Vector unexplained = share_of(regression.residuals, key);
  const auto check_levels = [&] {
    if (unexplained.squaredNorm() > kLargelyDetermined * n) return;
    adjustment.redundancy = Redundancy::kLargely;
    adjustment.sources = sources_of(regression, key);
  };
  const auto beside_nuisance = [&](VectorView values) {
    return redundancy_of(share_of(null.nuisance->remove_from(weights.scaled(values)), values),
                         true);
  };
  if (is_nominal) {
    for (Index l = 0; l < length(own) && adjustment.redundancy != Redundancy::kNone; ++l)
      adjustment.redundancy = std::min(adjustment.redundancy, beside_nuisance(own[l].values()));
    // A contrast with no pattern stands for the levels that have no indicator.
    if (adjustment.redundancy != Redundancy::kNone && length(own) < table.sorted(place).count()) {
      const Vector mixed = table.column(place).unaryExpr(
          [](double code) { return std::sin(square(code + 1)) * std::sqrt(2.0); });
      adjustment.redundancy = std::min(adjustment.redundancy, beside_nuisance(mixed));
    }
    if (adjustment.redundancy == Redundancy::kNone) check_levels();
    return adjustment;
  }
  adjustment.redundancy = redundancy_of(unexplained, false, regression.resolution);
  if (own.size() > 1 && unexplained.squaredNorm() < kMayBeDetermined * n) {
    const Vector line = weights.scaled(own[0].values());
    OwnFit in_units = null.regress(line);
    if (redundancy_of(share_of(in_units.residuals, own[0].values()), false, in_units.resolution) ==
        Redundancy::kFully) {
      adjustment.redundancy = Redundancy::kFully;
      regression = std::move(in_units);
      key = own[0].values();
    }
  }
  if (adjustment.redundancy != Redundancy::kNone) adjustment.sources = sources_of(regression, key);
  // The dictionary's regression has the null model's lines and levels, and so has seen this.
  const bool may_be_held =
      null.route != Route::kDictionary || regression.residuals.squaredNorm() < kMayBeDetermined * n;
  if (may_be_held && beside_nuisance(own[0].values()) == Redundancy::kFully)
    adjustment.redundancy = Redundancy::kFully;
  if (adjustment.redundancy == Redundancy::kNone && !alike.empty())
    adjustment.redundancy = Redundancy::kNearly, adjustment.sources = alike;
  if (adjustment.redundancy == Redundancy::kNone && table.sorted(place).count() == 2)
    check_levels();
  return adjustment;
}

}  // namespace npmc
