#include "significance/multiscale_tests.hpp"

#include <utility>

#include "support/distributions.hpp"
#include "support/linalg.hpp"

namespace npmc {
namespace {

// The most smooth directions of the null fit that are projected off. With 18 of them on 54,000
// diamonds, the null fit's errors passed for an effect. The entries bound the memory.
constexpr Index kMaxSpan = 80, kMaxEntries = 40'000'000;
// The rows of all the tests that run side by side, which bounds the memory on many threads.
constexpr Index kRowsAtOnce = 1'500'000;
// The most products that make up for a search cut short, of y and of the tested column.
constexpr Index kMaxNullProducts = 96, kMaxOwnProducts = 32;
// What one search for a spline's terms may cost, in nanoseconds: so much, and so much a row.
constexpr double kBudget = 25e6, kBudgetPerRow = 1500;
constexpr Index kMaxSmoothFunctions = 12, kRowsForLinks = 80;
// Of a group's weight: what goes to the trends of all its columns together.
constexpr double kJointTrendWeight = 0.3;
// The Cauchy combination is exact for looks that are independent or identical. Nested ones are in
// between, and made it reject a fifth too often at 0.05 when they had half the weight. So the
// statistic is divided by 1 plus this times their weight.
constexpr double kOverlap = 0.4;
// A skewed column whose normal scores keep less of their variance than this may be an exact
// function of the null columns in its own units.
constexpr double kMayBeDetermined = 0.15;

Indices in_order_of(const Indices& values, const Indices& rows) {
  Indices ordered;
  for (Index i = 0; i < length(values); ++i) ordered.push_back(values[rows[i]]);
  return ordered;
}

// Turning y so that it skews to the right makes the canonical order the same for -y.
Vector oriented(VectorView y) {
  const Vector unit = (y.array() - accurate_mean(y)).matrix().stableNormalized();
  return unit.dot(unit.cwiseAbs2()) < -1e-9 ? Vector(-y) : Vector(y);
}

Matrix as_columns(const std::vector<Vector>& columns, Index rows) {
  Matrix matrix(rows, length(columns));
  for (Index k = 0; k < matrix.cols(); ++k) matrix.col(k) = columns[k];
  return matrix;
}

}  // namespace

MultiscaleTests::MultiscaleTests(MatrixView x, VectorView y, const Indices& levels,
                                 const Indices& clusters, NormalQuantiles quantiles)
    : table_(x, oriented(y), levels, std::move(quantiles)),
      clusters_(in_order_of(clusters, table_.original_rows())),
      y_(table_.y().array() - table_.y().mean()) {
  y_ *= std::sqrt(y_.size() - 1) / y_.norm();
  sign_ = oriented(y) == y ? 1 : -1;
}

// The places to which these features of table_.features(among) belong.
Indices MultiscaleTests::places_of(const Indices& features, const Indices& among) const {
  Indices found;
  Index end = 0;
  for (const Index place : among) {
    const Index start = std::exchange(end, end + length(table_.features_at(place)));
    if (std::any_of(features.begin(), features.end(),
                    [&](Index f) { return start <= f && f < end; }))
      found.push_back(place);
  }
  return found;
}

// The places that a regression with little left relies on. Its search may have passed through
// others.
Indices MultiscaleTests::sources_of(const AdaptiveFit& regression, const Vector& values,
                                    const NullModel& null) const {
  std::vector<Vector> columns;
  for (const Index f : regression.used) columns.push_back(null.features[f]->values());
  const Matrix x = as_columns(columns, table_.rows());
  const OrderedCholesky factor(tall_cross(x, x), 1e-9);
  const Matrix slopes = factor.unwhiten(factor.whiten(tall_cross(x, values)));
  const bool is_linear = redundancy_of(values - product(x, slopes), true) != Redundancy::kNone;
  Indices needed;
  for (Index k = 0; k < x.cols(); ++k) {
    if (!is_linear || std::abs(slopes(k, 0)) > 0.02) needed.push_back(regression.used[k]);
  }
  return places_of(needed, null.places);
}

AdaptiveFit MultiscaleTests::regress(const std::vector<const Feature*>& features,
                                     const Vector& values) const {
  return fit_adaptively(features, values, clusters_, kBudget + kBudgetPerRow * table_.rows());
}

Index MultiscaleTests::smooth_count() const {
  const Index units = clusters_.empty() ? table_.rows() : clusters_.count();
  return std::min(round_cbrt(units), kMaxSmoothFunctions);
}

// A penalised fit leaves a bias within its own span, and a screened one leaves out weak effects.
// Projecting both off makes the residuals those of least squares, whose leverages are known.
MultiscaleTests::NullModel MultiscaleTests::fit_null(const Indices& places) const {
  const Index n = table_.rows();
  std::vector<const Feature*> features = table_.features(places);
  const AdaptiveFit fit = regress(features, y_);
  Subspace nuisance;
  nuisance.add(fit.span(features, std::min({kMaxSpan, n / 8, kMaxEntries / n})), n / 2);

  std::vector<Vector> indicators, lines, curves;
  for (const Index place : places) {
    for (const Feature& feature : table_.features_at(place))
      (table_.is_nominal(place) ? indicators : lines).push_back(feature.values());
    if (const auto wave = table_.features_at(place).back().shapes().col(1); !wave.isZero(0))
      curves.push_back(wave);
  }
  // Each kind enters whole, where the rows can afford it.
  std::vector<Vector> chosen;
  for (const auto& [kind, most] :
       {std::pair{&indicators, 3 * n / 5}, {&lines, n / 4}, {&curves, n / 40}}) {
    if (length(*kind) <= most) std::move(kind->begin(), kind->end(), std::back_inserter(chosen));
  }
  if (!fit.used.empty() && n >= kRowsForLinks) {
    // These mend a wrong link, as of a binary or a count response.
    const Matrix links =
        smooth_functions(y_ - fit.residuals, table_.quantiles(), smooth_count() / 2);
    for (Index k = 1; k < links.cols(); ++k) chosen.push_back(links.col(k));
  }
  Matrix columns = as_columns(chosen, n);
  for (auto* kind : {&indicators, &lines, &curves, &chosen}) kind->clear();
  nuisance.add(std::move(columns), 2 * n / 3);
  if (fit.cut_short)
    add_products(table_, places, fit.residuals,
                 std::min({kMaxNullProducts, n / 8, kMaxEntries / n}), nuisance);
  Vector residuals = nuisance.remove_from(fit.residuals);
  bool too_stiff = false;
  // Without noise some structure always remains, and within clusters it is no error of the fit.
  if (clusters_.empty() && residuals.norm() > 1e-3 * y_.norm()) {
    const Index before = nuisance.rank();
    too_stiff = add_waves(table_, places, residuals,
                          std::min({kMaxNullProducts, n / 5, kMaxEntries / n}), nuisance);
    residuals = nuisance.remove_from(residuals, before);
  }
  if (residuals.norm() <= 1e-10 * fit.residuals.norm()) residuals.setZero();
  const double variance = residuals.squaredNorm() / (n - nuisance.rank());
  return {places,
          std::move(features),
          places_of(fit.used, places),
          y_ - fit.residuals,
          std::move(residuals),
          std::move(nuisance),
          variance,
          too_stiff};
}

std::shared_ptr<const MultiscaleTests::NullModel> MultiscaleTests::remembered_null(
    const Indices& places) const {
  {
    const std::lock_guard lock(mutex_);
    if (latest_ && latest_->places == places) return latest_;
    latest_.reset();
  }
  auto model = std::make_shared<const NullModel>(fit_null(places));
  const std::lock_guard lock(mutex_);
  return latest_ = model;
}

// An error in the null fit misleads the test only as far as the tested column predicts it, and that
// runs through the column's own regression on the null columns. So either fit may be somewhat
// wrong.
MultiscaleTests::Adjustment MultiscaleTests::adjust(Index place, const NullModel& null) const {
  const Index n = table_.rows();
  Adjustment adjustment{null.nuisance, {}, Redundancy::kNone, {}};
  for (const Index other : null.places) {
    if (is_function_of(table_.column(place), table_.sorted(place).runs, table_.sorted(other).runs,
                       table_.is_nominal(other))) {
      adjustment.redundancy = Redundancy::kFully;
      adjustment.sources = {other};
      return adjustment;
    }
  }
  const std::vector<Feature>& own = table_.features_at(place);
  const bool is_nominal = table_.is_nominal(place);
  Vector key = own.back().values();
  if (is_nominal) {
    // Of all contrasts, the one that follows the null fit is most exposed to its errors.
    const Clusters levels(table_.sorted(place).ranks);
    const Vector means = levels.sums(null.fitted).col(0).cwiseQuotient(levels.sizes());
    for (Index i = 0; i < n; ++i) key[i] = means[levels.of(i)];
    if (key.norm() < 1e-6 * std::sqrt(n)) key = own[0].values();
    key *= std::sqrt(n) / key.norm();
  }
  AdaptiveFit regression = regress(null.features, key);
  if (!regression.used.empty()) {
    Matrix functions =
        smooth_functions(key - regression.residuals, table_.quantiles(), smooth_count());
    functions.col(0) = key - regression.residuals;
    adjustment.nuisance.add(std::move(functions), 3 * n / 4);
  }
  if (regression.cut_short) {
    add_products(table_, null.places, regression.residuals,
                 std::min({kMaxOwnProducts, n / 16, kMaxEntries / n}), adjustment.nuisance);
  }
  adjustment.trend = regression.residuals;

  const auto left_of = [&](const Vector& values) {
    return Vector(null.nuisance.remove_from(values));
  };
  if (is_nominal) {
    adjustment.redundancy = Redundancy::kFully;
    for (Index l = 0; l < length(own) && adjustment.redundancy != Redundancy::kNone; ++l)
      adjustment.redundancy =
          std::min(adjustment.redundancy, redundancy_of(left_of(own[l].values()), true));
    return adjustment;
  }
  adjustment.redundancy = redundancy_of(regression.residuals, false);
  if (own.size() > 1 && regression.residuals.squaredNorm() < kMayBeDetermined * n) {
    AdaptiveFit in_units = regress(null.features, own[0].values());
    if (redundancy_of(in_units.residuals, false) == Redundancy::kFully) {
      adjustment.redundancy = Redundancy::kFully;
      regression = std::move(in_units);
      key = own[0].values();
    }
  }
  if (adjustment.redundancy != Redundancy::kNone)
    adjustment.sources = sources_of(regression, key, null);
  if (redundancy_of(left_of(own[0].values()), true) == Redundancy::kFully)
    adjustment.redundancy = Redundancy::kFully;
  return adjustment;
}

// A column with an effect of its own is the likelier partner, and so is another of the group.
std::vector<Partner> MultiscaleTests::partners(Index place, const Indices& tested,
                                               const NullModel& null) const {
  std::vector<Partner> found;
  const double plain = 1.0 / (length(null.places) + length(tested));
  const double favoured = plain + 1.0 / std::max<Index>(8, length(null.used) + length(tested));
  for (const Index other : null.places) {
    const bool is_used = std::binary_search(null.used.begin(), null.used.end(), other);
    found.push_back({other, is_used ? favoured : plain});
  }
  for (const Index other : tested) {
    if (other != place) found.push_back({other, favoured});
  }
  double total = 0;
  for (const Partner& partner : found) total += partner.weight;
  for (Partner& partner : found) partner.weight /= total;
  return found;
}

MultiscaleOutcome MultiscaleTests::test(const Indices& tested, const NullModel& null,
                                        bool with_residuals) const {
  MultiscaleOutcome outcome;
  outcome.unexplained = null.variance;
  outcome.too_stiff = null.too_stiff;
  if (with_residuals) outcome.residuals = sign_ * table_.in_original_order(null.residuals);
  if (tested.empty()) return outcome;

  std::vector<Look> looks;
  std::vector<Vector> trends;
  Index members = 0;
  outcome.redundancy = Redundancy::kFully;
  for (const Index place : tested) {
    const Adjustment adjustment = adjust(place, null);
    outcome.redundancy = std::min(outcome.redundancy, adjustment.redundancy);
    for (const Index source : adjustment.sources)
      outcome.sources.push_back(table_.original_column(source));
    if (adjustment.redundancy == Redundancy::kFully) continue;
    const std::vector<Look> own =
        look_at(table_, place, adjustment.trend, partners(place, tested, null),
                ScoreTest(null.residuals, adjustment.nuisance, clusters_), clusters_.empty());
    looks.insert(looks.end(), own.begin(), own.end());
    members += !own.empty();
    if (length(tested) > 1 && !table_.is_nominal(place)) trends.push_back(adjustment.trend);
  }
  if (looks.empty()) return outcome;
  double total = members;
  if (length(trends) > 1 && 2 * length(trends) < table_.rows() - null.nuisance.rank()) {
    Matrix directions = null.nuisance.beyond(as_columns(trends, table_.rows())).columns;
    const Indices sizes{directions.cols()};
    const Score score =
        ScoreTest(null.residuals, null.nuisance, clusters_).nested(std::move(directions), sizes)[0];
    total /= 1 - kJointTrendWeight;
    looks.push_back({score, total * kJointTrendWeight, Kind::kTrend, -1});
  }

  Vector log_p(length(looks)), weights(length(looks));
  double overlapping = 0;
  const Look *loudest = &looks[0], *loudest_column = loudest;
  const auto volume = [](const Look* look) {
    return look->score.loudness - std::log(look->weight);
  };
  for (Index k = 0; k < length(looks); ++k) {
    log_p[k] = looks[k].score.log_p;
    weights[k] = looks[k].weight /= total;
    if (looks[k].kind == Kind::kCurve || looks[k].kind == Kind::kFine) overlapping += weights[k];
    if (volume(&looks[k]) < volume(loudest)) loudest = &looks[k];
    if (looks[k].place >= 0) loudest_column = loudest;
  }
  outcome.log_p = cauchy_combination(log_p, weights / (1 + kOverlap * overlapping));
  outcome.loudness = volume(loudest);
  outcome.kind = loudest->kind;
  // With many rows any finer look fits a little better, so a coarser one that nearly matches it
  // names the kind.
  for (const Look& look : looks) {
    if (look.place == loudest->place && loudest->kind <= Kind::kFine &&
        loudest->score.explained > 0 && look.score.explained > 0.85 * loudest->score.explained)
      outcome.kind = std::min(outcome.kind, look.kind);
  }
  outcome.column = table_.original_column(loudest_column->place);
  if (loudest->partner >= 0) outcome.partner = table_.original_column(loudest->partner);
  outcome.explained = loudest->score.explained / table_.rows();
  return outcome;
}

std::vector<MultiscaleOutcome> MultiscaleTests::run(const std::vector<Hypothesis>& hypotheses,
                                                    bool with_residuals, Counter& done) const {
  std::vector<MultiscaleOutcome> outcomes(hypotheses.size());
  const double cost = 2000.0 * table_.rows();
  const auto fit = [&](const Indices& null) {
    const bool is_shared = null == hypotheses.front().second && null == hypotheses.back().second;
    const Indices places = table_.places(null);
    return is_shared ? remembered_null(places)
                     : std::make_shared<const NullModel>(fit_null(places));
  };
  const Index at_once = std::max<Index>(1, kRowsAtOnce / table_.rows());
  for (Index first = 0; first < length(hypotheses); first += at_once) {
    const auto start = hypotheses.begin() + first;
    const std::vector<Hypothesis> batch(start,
                                        start + std::min(at_once, length(hypotheses) - first));
    run_batch(batch, cost, cost, done, fit,
              [&](Index k, const std::shared_ptr<const NullModel>& null) {
                outcomes[first + k] = test(table_.places(batch[k].first), *null, with_residuals);
              });
  }
  return outcomes;
}

std::vector<Pair> MultiscaleTests::pairs(const Indices& candidates, const Indices& null,
                                         Index count) const {
  const auto model = remembered_null(table_.places(null));
  std::vector<Pair> found =
      promising_pairs(table_, table_.places(candidates), model->residuals, model->nuisance, count);
  for (Pair& pair : found)
    pair = {table_.original_column(pair.first), table_.original_column(pair.second), pair.log_p};
  return found;
}

std::tuple<Matrix, Vector, Vector> MultiscaleTests::ingredients(Index column,
                                                                const Indices& null) const {
  const NullModel model = fit_null(table_.places(null));
  const Adjustment adjustment = adjust(table_.places({column}).at(0), model);
  Matrix basis = adjustment.nuisance.mapped([](const Matrix& part) { return part; });
  for (Index k = 0; k < basis.cols(); ++k) basis.col(k) = table_.in_original_order(basis.col(k));
  return {std::move(basis), table_.in_original_order(model.residuals),
          table_.in_original_order(adjustment.trend)};
}

}  // namespace npmc
