#include "engine/looks/looks.hpp"

#include "engine/calibration/many_levels.hpp"
#include "engine/calibration/sign_flip.hpp"
#include "engine/directions/product_screen.hpp"
#include "engine/directions/subspace.hpp"
#include "engine/looks/look_set.hpp"
#include "engine/looks/triples.hpp"
#include "engine/table/shapes.hpp"

#include <optional>
#include <utility>

namespace npmc {
namespace {

// Scale b holds the trend and the first 2^b - 1 waves. Each doubling gets about two thirds of the
// weight of the one before.
constexpr double kScaleWeights[] = {0.34, 0.08, 0.11, 0.09, 0.06, 0.05};
// The first wave alone, a U shape, shares that scale's weight.
constexpr double kBendWeight = 0.08, kWindowWeight = 0.03;
// Few rows can show little but a trend, levels or a bend. So the weights of those grow by these
// multiples of 100 / n - 1: on 20 rows the trend has 0.7, and the bend 0.2.
constexpr double kPlainBoost = 3, kBendBoost = 4;
// Of a nominal column's weight: what goes to its levels one at a time, if it has many. A
// rarer level could never be significant alone.
constexpr double kSingleLevelShare = 0.2;
constexpr Index kManyLevels = 5, kFewestInLevel = 10;
// More levels than this are not made into directions on the dictionary's route.
constexpr Index kDenseLevels = 32;
// More waves than this are fine structure.
constexpr Index kCurveWaves = 8;
// Partners beyond this many are only screened, and cannot give a p-value below the floor.
constexpr Index kClosePartners = 3;
// On the dictionary's tables, the waves beyond the first few and the partners are screened too,
// unless their rough p-value is below the first, and their statistic above the second share of that
// of all the waves. A look that the screen passes over could decide neither the test nor its kind.
constexpr Index kSureWaves = 4;
constexpr double kWorthALook = 0.05, kBesideTheRest = 0.15;
// A partner whose weight is less than one part in so many needs a smaller p-value in proportion.
constexpr double kFewPartners = 5;
// A series whose past leaves less than this share of its variance gets no waves. They are functions
// of time, which would bias the fit of y on its own past (Nickell, 1981). A curve then shows as an
// interaction with the series' last value.
constexpr double kPersistent = 0.1;
// The products with two partners share this weight, and are no look unless they alone would reject
// at the level. So they move no other p-value. They are worked out if their rough p-value is below
// the last.
constexpr double kTripleWeight = 1e-3, kTripleLevel = 0.05, kWorthATriple = 0.01;
constexpr Index kWindow = 7, kFewestCells = 32, kCellCounts[] = {512, 8192};

struct Partner {
  Index place;
  double weight;
};

// A column with an effect of its own is the likelier partner, and so is another of the group.
std::vector<Partner> partners_of(Index place, const Company& company) {
  const auto& [null, used, tested, _] = company;
  std::vector<Partner> found;
  const double plain = 1.0 / (length(null) + length(tested));
  const double favoured = plain + 1.0 / std::max<Index>(8, length(used) + length(tested));
  for (const Index other : null)
    found.push_back(
        {other, std::binary_search(used.begin(), used.end(), other) ? favoured : plain});
  for (const Index other : tested) {
    if (other != place) found.push_back({other, favoured});
  }
  normalise_weights(found);
  return found;
}

class Observer {
 public:
  Observer(const Observations& sample, Index place, const ScoreTest& test,
           const ScoreTest& trend_test, const Emphasis& emphasis, Route route)
      : table_(sample.table),
        plan_(sample.plan),
        weights_(sample.weights),
        emphasis_(emphasis),
        is_timed_(sample.is_timed),
        place_(place),
        test_(test),
        trend_test_(trend_test),
        screens_(route == Route::kDictionary),
        n_(table_.rows()),
        most_(std::max<Index>(2, (n_ - test.nuisance().rank()) / kRowsPerDirection)) {}

  std::vector<Look> looks;

  Side along_scales(const Vector& trend) {
    const std::vector<Feature>& features = table_.features_at(place_);
    const Index scales = std::size(kScaleWeights);
    const Index all = std::min(
        {is_timed_ && trend.squaredNorm() < kPersistent * n_ ? 1 : Index{1} << (scales - 1), most_,
         table_.sorted(place_).count() - 1});
    // The trend of a skewed column is in its normal scores. A line in its own units is as likely,
    // and comes after the waves.
    const bool is_skewed = features.size() > 1, is_few = plan_.has_few_rows;
    const Vector first_wave = table_.first_wave(place_);
    const Vector rough = screens_ && all > kSureWaves ? rough_scores(first_wave, all) : Vector();
    Index waves = all;
    if (rough.size()) so_far_ = rough.sum() - all;
    for (Index half = Index{1} << (scales - 2); rough.size() && half >= kSureWaves; half /= 2) {
      if (half >= waves) continue;
      if (is_worth_a_look(rough.segment(half, waves - half))) break;
      waves = half;
    }
    const Blockwise columns{n_, waves + is_skewed, [&](Index first, Block block) {
                              const Index size = block.rows();
                              write_cosines(first_wave.segment(first, size), block.leftCols(waves));
                              // The ranks of a few rows are too coarse for a bend, and a parabola
                              // takes its place.
                              if (is_few && waves > 1)
                                block.col(1) =
                                    features.back().values().segment(first, size).cwiseAbs2();
                              if (is_skewed)
                                block.col(waves) = features[0].values().segment(first, size);
                              weights_.scale(first, block);
                              block.col(0) = trend.segment(first, size);
                            }};
    LookSet set(test_, columns);
    Indices ends;
    for (Index b = 0; b < scales; ++b) ends.push_back(std::min(Index{1} << b, waves));
    const std::vector<Range> ranges = set.nest(0, ends);
    if (ranges.back().count == 0) return {Matrix(n_, 0), false};
    std::optional<LookSet> plain;
    if (&trend_test_ != &test_) plain.emplace(trend_test_, columns);
    const double line_weight = kScaleWeights[0] * plain_boost() / (1 + is_skewed);
    for (Index b = 0; b < scales; ++b) {
      const Index size = ranges[b].count;
      const Kind kind = size == 1 ? Kind::kTrend : size <= kCurveWaves ? Kind::kCurve : Kind::kFine;
      const Look look{{}, b ? kScaleWeights[b] : line_weight, kind, place_};
      if (const Index wanted = std::min(Index{1} << b, all); wanted > waves) {
        looks.push_back({floored(screened_log_p(rough.head(wanted), -kInfinity)), look.weight,
                         wanted <= kCurveWaves ? Kind::kCurve : Kind::kFine, place_});
      } else if (b == 0 && plain && !is_skewed) {
        plain->add(plain->alone(0), look);
      } else {
        set.add(ranges[b], look);
      }
    }
    // Among few rows a parabola has much in common with the trend, and needs that part too.
    if (ranges[1].count > ranges[0].count)
      set.add(is_few ? set.alone(1) : Range{ranges[0].count, 1},
              {{}, kBendWeight * (1 + kBendBoost * plan_.scarcity), Kind::kCurve, place_});
    LookSet& for_line = plain ? *plain : set;
    if (is_skewed) for_line.add(for_line.alone(waves), {{}, line_weight, Kind::kTrend, place_});
    if (plain && !is_skewed) plain->finish(looks);
    Side side(set.finish(looks, std::min<Index>(3, ranges.back().count)), false);
    if (plain && is_skewed) plain->finish(looks);
    return side;
  }

  Side across_levels() {
    const RowRuns& runs = table_.sorted(place_);
    const Indices order = table_.levels_by_count(place_);
    const Index levels = length(order);
    const bool is_dense = levels <= kDenseLevels || !screens_;
    const Index count = is_dense ? levels : kMaxContrasts;
    const auto size_of = [&](Index code) { return runs.starts[code + 1] - runs.starts[code]; };
    const VectorView codes = table_.column(place_);
    LookSet set(test_,
                {n_, count, [&](Index first, Block block) {
                   for (Index l = 0; l < count; ++l)
                     block.col(l) =
                         (codes.segment(first, block.rows()).array() == order[l]).cast<double>() -
                         1.0 * size_of(order[l]) / n_;
                   weights_.scale(first, block);
                 }});
    const double singly = levels >= kManyLevels ? kSingleLevelShare : 0,
                 weight = (1 - emphasis_.interactions) * plain_boost();
    Look single{{}, weight * singly / levels, Kind::kLevels, place_},
        all{{}, weight * (1 - singly), Kind::kLevels, place_};
    Range contrasts = set.nest(0, {count})[0];
    contrasts.is_of_levels = true;
    const LevelScores many = is_dense ? LevelScores{} : test_levels(test_, runs, weights_);
    for (Index l = 0; l < levels && singly > 0 && size_of(order[l]) >= kFewestInLevel; ++l) {
      if (is_dense) set.add(set.alone(l), single);
      if (many.is_testable) single.score = many.singly[order[l]], looks.push_back(single);
    }
    if (many.is_testable) all.score = many.together, looks.push_back(all);
    if (is_dense) set.add(contrasts, all);
    Matrix shapes = set.finish(
        looks, looks.empty() && !is_dense ? 0 : std::min(contrasts.count, kMaxContrasts));
    if (!looks.empty()) so_far_ = looks.back().score.explained / test_.variance();
    return {std::move(shapes), true};
  }

  // The window statistic, on cells that keep ties together.
  void through_windows() {
    const Index before = length(looks);
    for (const Index wanted : kCellCounts) {
      if (wanted > kCellCounts[0] && n_ <= 2 * kCellCounts[0]) break;
      const Clusters& cells = cells_of(wanted);
      if (cells.count() < kFewestCells) return;
      const auto in_cells = [&](const Matrix& values) {
        return Matrix(cells.sums(values).array().colwise() / cells.sizes().array().sqrt());
      };
      // A projection lowers the statistic, so to allow for the constant alone errs on the safe
      // side.
      const Subspace* basis = test_.nuisance().basis();
      const Matrix removed =
          basis ? basis->mapped(in_cells) : Matrix((cells.sizes() / n_).cwiseSqrt());
      if (removed.squaredNorm() > removed.rows() / 2) continue;
      const double log_p = sign_flip_test(in_cells(test_.residuals()), removed, kWindow).log_p;
      looks.push_back({{log_p, log_p, 0}, kWindowWeight, Kind::kFine, place_});
    }
    if (length(looks) == before + 2) looks[before].weight = looks.back().weight /= 2;
  }

  void with_partners(const Side& own, const std::vector<Partner>& partners) {
    Matrix weighted = own.shapes();
    for (auto shape : weighted.colwise()) shape.array() *= test_.residuals().array();
    Matrix rough = Matrix::Zero(length(partners), 3);
    std::vector<bool> is_worth_it(partners.size(), !screens_);
    Vector promise = Vector::Zero(length(partners));
    for (Index p = 0; p < length(partners) && (screens_ || length(partners) > kClosePartners);
         ++p) {
      const Side other = side_of(table_, partners[p].place);
      const Matrix scores = other.sums(weighted).transpose().cwiseAbs2() / (n_ * test_.variance());
      for (Index order = 0; order < 3; ++order) {
        const auto block = scores.topLeftCorner(own.count(order), other.count(order));
        rough(p, order) = screened_log_p(block, -kInfinity);
        is_worth_it[p] = is_worth_it[p] ||
                         is_worth_a_look(block, std::min(1.0, kFewPartners * partners[p].weight));
      }
      promise[p] = rough.row(p).minCoeff() - std::log(partners[p].weight);
    }
    weighted = Matrix();
    Indices ranking = stable_order(promise);
    const Index close = std::stable_partition(ranking.begin(), ranking.end(),
                                              [&](Index p) -> bool { return is_worth_it[p]; }) -
                        ranking.begin();
    const auto look_with = [&](Index p, Index order, Score score = {}) {
      const double weight = emphasis_.interactions * partners[p].weight * emphasis_.products[order];
      return Look{score, weight, Kind::kInteraction, place_, partners[p].place};
    };
    // The products with each close partner in nested order, and where each order ends.
    std::vector<Side> others;
    std::vector<std::pair<Index, Index>> products;
    std::vector<Indices> ends;
    for (Index k = 0; k < std::min(close, kClosePartners); ++k) {
      const Side& other = others.emplace_back(side_of(table_, partners[ranking[k]].place));
      const Index limit = length(products) + most_;
      ends.emplace_back();
      for (Index order = 0; order < 3; ++order) {
        for (Index a = 0; a < own.count(order); ++a) {
          for (Index b = 0; b < other.count(order) && length(products) < limit; ++b) {
            if (order == 0 || a >= own.count(order - 1) || b >= other.count(order - 1))
              products.emplace_back(a, b);
          }
        }
        ends[k].push_back(length(products));
      }
    }
    for (Index k = length(ends); k < length(ranking); ++k) {
      for (Index order = 0; order < 3; ++order)
        looks.push_back(look_with(ranking[k], order, floored(rough(ranking[k], order))));
    }
    if (products.empty()) return;
    LookSet set(test_,
                {n_, length(products), [&](Index first, Block block) {
                   const Matrix left = own.block(first, block.rows(), own.count());
                   for (Index k = 0, c = 0; k < length(others); ++k) {
                     const Matrix right = others[k].block(first, block.rows(), others[k].count());
                     for (; c < ends[k].back(); ++c)
                       block.col(c) =
                           left.col(products[c].first).cwiseProduct(right.col(products[c].second));
                   }
                 }});
    for (Index k = 0; k < length(ends); ++k) {
      const std::vector<Range> ranges = set.nest(k ? ends[k - 1].back() : 0, ends[k]);
      for (Index order = 0; order < 3; ++order)
        set.add(ranges[order], look_with(ranking[k], order));
    }
    set.finish(looks);
  }

  // Beyond the shapes alone, and their products with either partner.
  void with_two_partners(const Side& own, const std::vector<Partner>& partners) {
    Indices places;
    for (const Partner& partner : partners) places.push_back(partner.place);
    const Triple rough = best_partners(table_, own, places, test_.residuals());
    double loudest = 0;
    for (const Look& look : looks) loudest = std::max(loudest, look.score.explained);
    if (rough.log_p > std::log(kWorthATriple) ||
        rough.statistic < kBesideTheRest * loudest / test_.variance())
      return;
    const Side first = side_of(table_, rough.places[1]), second = side_of(table_, rough.places[2]);
    const Index a = count_in_triples(own), b = count_in_triples(first),
                c = count_in_triples(second);
    LookSet set(test_,
                {n_, a * (1 + b) * (1 + c), [&](Index row, Block block) {
                   Index filled = a;
                   const auto multiply = [&](Index start, Index count, const Side& side) {
                     const Matrix shapes = side.block(row, block.rows(), count_in_triples(side));
                     for (Index k = 0; k < shapes.cols(); ++k, filled += count)
                       block.middleCols(filled, count) =
                           block.middleCols(start, count).array().colwise() * shapes.col(k).array();
                   };
                   block.leftCols(a) = own.block(row, block.rows(), a);
                   multiply(0, a, first), multiply(0, a, second), multiply(a, a * b, second);
                 }});
    const std::vector<Range> ranges = set.nest(0, {a * (1 + b + c), a * (1 + b) * (1 + c)});
    const Range beyond{ranges[0].count, ranges[1].count - ranges[0].count};
    if (beyond.count > most_) return;
    // The first product alone has half of a pair's weight, and all of them together the rest.
    const double weight = kTripleWeight / (length(places) * (length(places) - 1.0));
    for (const Index count : {std::min<Index>(1, beyond.count), beyond.count})
      set.add({beyond.first, count},
              {{}, weight, Kind::kInteraction, place_, rough.places[1], rough.places[2]});
    std::vector<Look> found;
    set.finish(found);
    for (const Look& look : found) {
      if (look.score.log_p < std::log(kTripleLevel * weight)) looks.push_back(look);
    }
  }

 private:
  const Clusters& cells_of(Index wanted) {
    if (std::exchange(cells_wanted_, wanted) != wanted)
      cells_ = rank_bins(table_.ranks(place_), std::min(wanted, n_));
    return cells_;
  }

  bool is_worth_a_look(MatrixView scores, double share = 1) const {
    return screened_log_p(scores) < std::log(share * kWorthALook) &&
           scores.sum() > kBesideTheRest * so_far_;
  }

  static Score floored(double rough_log_p) {
    return {std::max(rough_log_p, std::log(kScreenedFloor))};
  }

  // The squared score of each wave beyond those before it, on cells, with nothing projected off.
  Vector rough_scores(const Vector& first_wave, Index count) {
    const Clusters& cells = cells_of(kCellCounts[0]);
    const Vector roots =
        (weights_.empty() ? cells.sizes() : Vector(cells.sums(weights_.values(n_)))).cwiseSqrt();
    Matrix waves(cells.count(), count + 1);
    waves << Vector::Ones(cells.count()),
        cosines(cells.sums(first_wave).col(0).cwiseQuotient(cells.sizes()), count);
    waves.array().colwise() *= roots.array();
    const Matrix gram = tall_cross(waves, waves);
    const Whitening found = whitening_of(gram, gram.diagonal().cwiseSqrt());
    const Vector along = tall_cross(
        found.coefficients,
        tall_cross(waves,
                   cells.sums(weights_.scaled(test_.residuals())).col(0).cwiseQuotient(roots)));
    Vector scores = Vector::Zero(count);
    for (Index k = 1; k < along.size(); ++k)
      scores[found.sources[k] - 1] = square(along[k]) / test_.variance();
    return scores;
  }

  double plain_boost() const { return 1 + kPlainBoost * plan_.scarcity; }

  const CanonicalTable& table_;
  const Plan& plan_;
  const RowWeights& weights_;
  const Emphasis& emphasis_;
  bool is_timed_;
  Index place_;
  const ScoreTest &test_, &trend_test_;
  Clusters cells_;
  Index cells_wanted_ = 0;
  double so_far_ = 0;  // the statistic of all the waves or levels, beyond its mean
  bool screens_;
  Index n_;
  Index most_;  // directions in one look
};

}  // namespace

std::vector<Look> look_at(const Observations& sample, Index place, const Vector& trend,
                          const Company& company, const ScoreTest& test,
                          const ScoreTest& trend_test, const Emphasis& emphasis) {
  if (test.variance() == 0) return {};
  Observer observer(sample, place, test, trend_test, emphasis, company.route);
  const bool is_nominal = sample.table.is_nominal(place);
  const Side left = is_nominal ? observer.across_levels() : observer.along_scales(trend);
  if (!observer.looks.empty() && !is_nominal && sample.plan.has_windows) observer.through_windows();
  const Side whole(emphasis.of_whole_shapes
                       ? sample.weights.scaled(side_of(sample.table, place).shapes())
                       : Matrix(),
                   is_nominal);
  const Side& own = emphasis.of_whole_shapes ? whole : left;
  const bool interacts = own.count() && (emphasis.of_whole_shapes || !observer.looks.empty());
  const std::vector<Partner> partners = partners_of(place, company);
  if (interacts) observer.with_partners(own, partners);
  normalise_weights(observer.looks);
  if (interacts) observer.with_two_partners(own, partners);
  return std::move(observer.looks);
}

}  // namespace npmc
