#include "lack_of_fit/misfits.hpp"

#include "engine/looks/look_set.hpp"
#include "lack_of_fit/given_model.hpp"
#include "lack_of_fit/mending.hpp"
#include "support/linalg.hpp"

namespace npmc {
namespace {

// The weight of the linear predictor beside the columns. Of that, a constant gets the second if the
// model was not free in it.
constexpr double kLinkWeight = 0.2, kShiftWeight = 0.4;
// A fitted model has taken the lines, and the plain product is what it lacks most after a bend.
constexpr Emphasis kOnMisfits{0.34, {0.75, 0.15, 0.1}, true};
// The waves level off in the tails, where a missing power or a wrong link shows most. So a
// parabola, and a cubic, each get this share of a number's weight, or the second along the linear
// predictor.
constexpr double kPowerWeights[] = {0.07, 0.22};
// With few rows most looks err on the safe side, and together they rejected a third as often as
// they may. So the weights grow by this multiple of 100 / n - 1, up to that at 50 rows.
// Whitening that the same rows chose leaves no such slack.
constexpr double kFewRowsBoost = 0.8;
// A column that keeps less of its variance beside the design has its line in the model.
constexpr double kHeldLine = 1e-6;
// A misfit is mended if it passes at this level, by Bonferroni's rule.
constexpr double kMendedLevel = 0.05;

// Takes their fits from the looks.
Mending mending_of(std::vector<Look>& looks, const Vector& residuals) {
  std::vector<Mending> parts;
  for (Look& look : looks) {
    const bool passes = std::any_of(looks.begin(), looks.end(), [&](const Look& each) {
      return each.partner == look.partner && each.third == look.third &&
             each.score.log_p < std::log(kMendedLevel * each.weight);
    });
    if (passes) parts.push_back({look.fit, 1.0 * look.directions});
    look.fit.reset();
  }
  return together(parts, residuals);
}

std::vector<Look> looks_along(const Engine& engine, Index place, bool is_link,
                              const Indices& partners, const NullModel& null, const ScoreTest& test,
                              const InverseRoot& root) {
  const std::vector<Feature>& features = engine.table.features_at(place);
  const Vector trend = engine.weights.scaled(features.back().values());
  std::vector<Look> looks =
      look_at(engine, place, trend, {partners, {}, {place}, null.route}, test, test, kOnMisfits);
  if (!engine.table.is_nominal(place) && engine.table.sorted(place).count() > 2 && !looks.empty()) {
    const Eigen::ArrayXd z = features.back().values();
    LookSet set(test, Blockwise::of(engine.weights.scaled(
                          side_by_side(std::array<Vector, 2>{z.square(), z.cube()}, z.size()))));
    for (const Range range : set.nest(0, {1, 2}))
      set.add(range,
              {{}, kPowerWeights[is_link] / (1 - 2 * kPowerWeights[is_link]), Kind::kCurve, place});
    set.finish(looks);
    normalise_weights(looks);
  }
  Vector line = engine.weights.scaled(features[0].values());
  if (!root.empty()) line = root.times(line);
  if (null.regress(line).residuals.squaredNorm() < kHeldLine * line.squaredNorm()) {
    for (Look& look : looks) look.kind = look.kind == Kind::kTrend ? Kind::kCurve : look.kind;
  }
  return looks;
}

// The null model always holds the constant, so it is tested beside the design alone.
std::vector<Look> look_at_shift(const Engine& engine, const Plan& plan, const Vector& residuals,
                                const Matrix& design, const InverseRoot& root) {
  const Index n = residuals.size();
  Whitened span(root);
  span.add(design.cols() ? engine.weights.scaled(design) : Matrix::Zero(n, 1), n);
  std::vector<Look> looks;
  if (span.rank() >= n - 1) return looks;
  const ScoreTest test(span.remove_from(residuals), span, engine.clusters, plan);
  LookSet set(test, Blockwise::of(engine.weights.roots(n)));
  set.add(set.alone(0), {{}, kShiftWeight, Kind::kLevels, -1});
  set.finish(looks);
  return looks;
}

}  // namespace

Misfits find_misfits(MatrixView x, const Indices& levels, GivenFit fit, const RowFacts& facts,
                     NormalQuantiles quantiles, Counter& done) {
  const Engine engine(x, fit.residuals, levels, facts, std::move(quantiles), 0);
  // A model's working weights are no sampling weights.
  Plan plan = engine.plan;
  plan.allows_for_skewness = false;
  const CanonicalTable& table = engine.table;
  const Response& response = engine.responses[0];
  const Index link = x.cols() - 1;
  // All sums of squares are put on the scale of the whole residuals.
  const Vector whole = engine.weights.scaled(take_rows(fit.residuals, table.original_rows()));
  Matrix sorted_design = take_rows(fit.design, table.original_rows());
  const Matrix absorbed = take_rows(fit.absorbed, table.original_rows());
  if (!fit.root.empty()) {
    Indices canonical(x.rows());
    for (Index i = 0; i < x.rows(); ++i) canonical[table.original_rows()[i]] = i;
    for (SparseColumns* side : {&fit.root.left, &fit.root.right}) {
      for (Index e = 0; e < side->rows.size(); ++e) side->rows[e] = canonical[side->rows[e]];
    }
  }
  const std::vector<Look> shift = whole.isZero(0) || absorbed.cols()
                                      ? std::vector<Look>()
                                      : look_at_shift(engine, plan, whole, sorted_design, fit.root);
  const auto null = given_model(engine.dictionary, response, sorted_design, absorbed, fit.root);
  sorted_design = Matrix();
  Misfits found{{}, {}, engine.sign * response.scale * table.in_original_order(null->residuals)};

  Indices covariates(link);
  for (Index j = 0; j < link; ++j) covariates[j] = j;
  covariates = table.places(covariates);
  ScoreTest test(null->residuals, *null->nuisance, engine.clusters, plan,
                 response.scale > 0 ? fit.step / response.scale : 0);
  test.spare_held_clusters(engine.weights);
  test.keeps_fits = true;
  std::vector<Mending> mendings(x.cols());
  std::vector<std::vector<Look>> looks(x.cols());
  // Each column's looks need the features of all, and would wait in turn for one thread to make
  // them. So those are the first tasks.
  parallel_for(2 * x.cols(), 500.0 * x.size(), [&](Index task) {
    const Index j = task % x.cols();
    if (task < x.cols()) {
      for (const Index place : table.places({j})) table.features_at(place);
      return;
    }
    for (const Index place : table.places({j})) {
      Indices partners;
      for (const Index other : covariates) {
        if (other != place && j != link) partners.push_back(other);
      }
      looks[j] = looks_along(engine, place, j == link, partners, *null, test, fit.root);
    }
    mendings[j] = mending_of(looks[j], test.residuals());
    ++done;
  });

  for (std::vector<Look>& own : looks) {
    for (Look& look : own) look.score.explained *= square(response.scale);
  }
  const double squares = shift.empty() ? found.residuals.squaredNorm() : whole.squaredNorm();
  // The share of those that is left beside the constant.
  const double varying = squares > 0 ? found.residuals.squaredNorm() / squares : 0;
  for (std::vector<Look>& own : looks) {
    for (Look& look : own) look.score.size.rescale(varying / test.variance());
  }
  Estimate of_shift;
  for (Look look : shift) {
    look.score.size.rescale((x.rows() - null->nuisance->rank() + 1) / squares);
    if (look.score.log_p < std::log(kMendedLevel * kShiftWeight)) of_shift = look.score.size;
    for (Look& other : looks[link]) other.weight *= 1 - kShiftWeight;
    look.weight = looks[link].empty() ? 1 : kShiftWeight;
    looks[link].push_back(look);
  }
  // Only the mending of all is screened for what it leaves, since a row's leaves the others.
  const auto gain_with = [&](const Mending& mending, bool has_shift, const Indices& screened = {}) {
    auto [gain, missed] = gain_of(mending, test, {engine.dictionary, {}, screened});
    gain.rescale(varying);
    return Gained{has_shift ? sum_of({gain, of_shift}) : gain, varying * missed};
  };
  const Index seen =
      std::count_if(looks.begin(), looks.end() - 1, [](auto& own) { return !own.empty(); });
  const double for_link = looks[link].empty() ? 0 : seen ? kLinkWeight : 1;
  const double boost = 1 + fit.root.empty() * kFewRowsBoost * std::min(plan.scarcity, 1.0);
  std::vector<Look> all;
  for (Index j = 0; j <= link; ++j) {
    Misfit& row = found.rows.emplace_back(
        Misfit{combine(looks[j], plan), seen_by(looks[j]), gain_with(mendings[j], j == link)});
    row.explained = squares > 0 ? row.explained / squares : 0;
    row.column = j, row.clues = clues_of(looks[j], table, engine.sign);
    for (Index* place : {&row.partner, &row.third})
      *place = *place < 0 ? -1 : table.original_column(*place);
    if (row.log_p > std::log(kMendedLevel / x.cols())) mendings[j] = {};
    for (Look look : looks[j]) {
      look.weight *= boost * (j == link ? for_link : (1 - for_link) / seen);
      all.push_back(look);
    }
  }
  found.whole = {combine(all, plan), seen_by(all),
                 gain_with(together(mendings, test.residuals()), true, covariates)};
  return found;
}

}  // namespace npmc
