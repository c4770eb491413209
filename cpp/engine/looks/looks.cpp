#include "engine/looks/looks.hpp"

#include "engine/calibration/sign_flip.hpp"
#include "engine/directions/product_screen.hpp"
#include "engine/table/shapes.hpp"

namespace npmc {
namespace {

// Scale b holds the trend and the first 2^b - 1 waves. Each doubling gets about two thirds of the
// weight of the one before.
constexpr double kScaleWeights[] = {0.34, 0.08, 0.11, 0.09, 0.06, 0.05};
// The first wave alone, a U shape, shares that scale's weight.
constexpr double kBendWeight = 0.08, kWindowWeight = 0.03, kInteractionWeight = 0.16;
// Few rows can show little but a trend, levels or a bend. So the weights of those grow by these
// multiples of 100 / n - 1: on 20 rows the trend has 0.7, and the bend 0.2.
constexpr double kPlainBoost = 3, kBendBoost = 4;
// Of an interaction's weight: the products of one shape of each column, of two, and of three.
constexpr double kProductWeights[] = {0.5, 0.3, 0.2};
// Of a nominal column's weight: what goes to its levels one at a time, if it has many. A
// rarer level could never be significant alone.
constexpr double kSingleLevelShare = 0.2;
constexpr Index kManyLevels = 5, kFewestInLevel = 10;
constexpr Index kRowsPerDirection = 4;
// Partners beyond this many are only screened, and cannot give a p-value below the floor.
constexpr Index kClosePartners = 3;
constexpr double kScreenedFloor = 0.2;
constexpr Index kWindow = 7, kFewestCells = 32, kCellCounts[] = {512, 8192};

template <class Items>
void normalise_weights(Items& items) {
  double total = 0;
  for (const auto& item : items) total += item.weight;
  for (auto& item : items) item.weight /= total;
}

struct Partner {
  Index place;
  double weight;
};

// A column with an effect of its own is the likelier partner, and so is another of the group.
std::vector<Partner> partners_of(Index place, const Company& company) {
  const auto& [null, used, tested] = company;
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
  Observer(const CanonicalTable& table, Index place, const ScoreTest& test,
           const ScoreTest& trend_test)
      : table_(table),
        place_(place),
        test_(test),
        trend_test_(trend_test),
        n_(table.rows()),
        scarcity_(std::max(0.0, 1.0 * kManyRows / n_ - 1)),
        most_(std::max<Index>(2, (n_ - test.nuisance().rank()) / kRowsPerDirection)) {}

  std::vector<Look> looks;

  Side along_scales(const Vector& trend) {
    const auto& [runs, ranks] = table_.sorted(place_);
    const Index finest = Index{1} << (std::size(kScaleWeights) - 1);
    Matrix waves =
        waves_along(ranks, table_.quantiles(), std::min({finest, most_, runs.count() - 1}));
    waves.col(0) = trend;
    // The ranks of a few rows are too coarse for a bend, and a parabola takes its place.
    const Vector parabola = table_.features_at(place_).back().values().cwiseAbs2();
    if (table_.has_few_rows() && waves.cols() > 1) waves.col(1) = parabola;
    Orthonormal basis = test_.nuisance().beyond(std::move(waves));
    Side side(std::sqrt(n_) * basis.columns.leftCols(std::min<Index>(3, basis.columns.cols())),
              false);

    Indices ends;
    for (Index b = 0; b < Index{std::size(kScaleWeights)}; ++b) ends.push_back(Index{1} << b);
    const Indices sizes = sizes_of(basis, ends);
    const Matrix bend = basis.columns.middleCols(sizes[0], sizes[1] - sizes[0]);
    std::vector<Score> scores = test_.nested(std::move(basis.columns), sizes);
    if (&trend_test_ != &test_ && sizes[0] && table_.features_at(place_).size() == 1)
      scores[0] = trend_test_.nested(trend.normalized(), {1})[0];
    for (Index b = 0; b < length(sizes); ++b) {
      const Kind kind = sizes[b] == 1 ? Kind::kTrend : sizes[b] <= 8 ? Kind::kCurve : Kind::kFine;
      const double weight = kScaleWeights[b] * (b == 0 ? plain_boost() : 1);
      if (sizes[b]) looks.push_back({scores[b], weight, kind, place_});
    }
    if (bend.cols()) {
      // Among few rows a parabola has much in common with the trend, and needs that part too.
      const Matrix shape =
          table_.has_few_rows() ? test_.nuisance().remove_from(parabola) : std::sqrt(n_) * bend;
      look_along(test_, shape, kBendWeight * (1 + kBendBoost * scarcity_), Kind::kCurve);
    }
    // The trend of a skewed column is in its normal scores. A line in its own units is as likely.
    const std::vector<Feature>& features = table_.features_at(place_);
    if (features.size() > 1 && !looks.empty()) {
      const double weight = looks[0].weight /= 2;
      look_along(trend_test_, trend_test_.nuisance().remove_from(features[0].values()), weight,
                 Kind::kTrend);
    }
    return side;
  }

  Side across_levels() {
    const std::vector<Feature>& features = table_.features_at(place_);
    const Index levels = length(features);
    Matrix indicators(n_, levels);
    for (Index l = 0; l < levels; ++l) indicators.col(l) = features[l].values();
    const double singly = levels >= kManyLevels ? kSingleLevelShare : 0,
                 weight = (1 - kInteractionWeight) * plain_boost();
    const Matrix alone = singly > 0 ? test_.nuisance().remove_from(indicators) : Matrix();
    for (Index l = 0; l < alone.cols(); ++l) {
      if ((indicators.col(l).array() > 0).count() >= kFewestInLevel)
        look_along(test_, alone.col(l), weight * singly / levels, Kind::kLevels);
    }
    Matrix contrasts = test_.nuisance().beyond(std::move(indicators)).columns;
    const Index count = contrasts.cols();
    Side side{std::sqrt(n_) * contrasts.leftCols(std::min(count, kMaxContrasts)), true};
    if (count)
      looks.push_back({test_.nested(std::move(contrasts), {count}, count)[0], weight * (1 - singly),
                       Kind::kLevels, place_});
    return side;
  }

  // The window statistic, on cells that keep ties together.
  void through_windows() {
    const Index before = length(looks);
    for (const Index wanted : kCellCounts) {
      if (wanted > kCellCounts[0] && n_ <= 2 * kCellCounts[0]) break;
      const Clusters cells(rank_bins(table_.sorted(place_).ranks, std::min(wanted, n_)));
      if (cells.count() < kFewestCells) return;
      const auto in_cells = [&](const Matrix& values) {
        return Matrix(cells.sums(values).array().colwise() / cells.sizes().array().sqrt());
      };
      const Matrix removed = test_.nuisance().mapped(in_cells);
      if (removed.squaredNorm() > removed.rows() / 2) continue;
      const double log_p = sign_flip_test(in_cells(test_.residuals()), removed, kWindow).log_p;
      looks.push_back({{log_p, log_p, 0}, kWindowWeight, Kind::kFine, place_});
    }
    if (length(looks) == before + 2) looks[before].weight = looks.back().weight /= 2;
  }

  void with_partners(const Side& own, const std::vector<Partner>& partners) {
    const ProductScreen screen(own.shapes, test_.residuals() / std::sqrt(test_.variance()));
    Matrix rough = Matrix::Zero(length(partners), 3);
    Vector promise = Vector::Zero(length(partners));
    for (Index p = 0; p < length(partners) && length(partners) > kClosePartners; ++p) {
      const Side other = side_of(table_, partners[p].place);
      const Matrix scores = screen.scores(other.shapes);
      for (Index order = 0; order < 3; ++order) {
        const auto block = scores.topLeftCorner(own.count(order), other.count(order));
        rough(p, order) = screened_log_p(block, -kInfinity);
      }
      promise[p] = rough.row(p).minCoeff() - std::log(partners[p].weight);
    }
    const Indices ranking = stable_order(promise);
    for (Index k = 0; k < length(ranking); ++k) {
      const Index p = ranking[k];
      std::vector<Score> scores(3);
      for (Index order = 0; order < 3; ++order)
        scores[order] = {std::max(rough(p, order), std::log(kScreenedFloor))};
      Indices sizes(3, 1);
      if (k < kClosePartners) {
        const Side other = side_of(table_, partners[p].place);
        // The products in nested order, and how many belong to each order.
        Matrix columns(n_, std::min(own.count(2) * other.count(2), most_));
        for (Index order = 0, c = 0; order < 3; sizes[order++] = c) {
          for (Index a = 0; a < own.count(order); ++a) {
            for (Index b = 0; b < other.count(order) && c < columns.cols(); ++b) {
              if (order == 0 || a >= own.count(order - 1) || b >= other.count(order - 1))
                columns.col(c++) = own.shapes.col(a).cwiseProduct(other.shapes.col(b));
            }
          }
        }
        Orthonormal basis = test_.nuisance().beyond(std::move(columns));
        sizes = sizes_of(basis, sizes);
        scores = test_.nested(std::move(basis.columns), sizes);
      }
      for (Index order = 0; order < 3; ++order) {
        const double weight = kInteractionWeight * partners[p].weight * kProductWeights[order];
        if (sizes[order])
          looks.push_back({scores[order], weight, Kind::kInteraction, place_, partners[p].place});
      }
    }
  }

 private:
  double plain_boost() const { return 1 + kPlainBoost * scarcity_; }

  // How many directions came from the columns before each end.
  static Indices sizes_of(const Orthonormal& basis, Indices ends) {
    for (Index& end : ends)
      end =
          std::lower_bound(basis.sources.begin(), basis.sources.end(), end) - basis.sources.begin();
    return ends;
  }

  // Along what the nuisance leaves of a column of variance 1.
  void look_along(const ScoreTest& test, const Vector& left, double weight, Kind kind) {
    if (left.squaredNorm() > 1e-7 * n_)
      looks.push_back({test.nested(left.normalized(), {1})[0], weight, kind, place_});
  }

  const CanonicalTable& table_;
  Index place_;
  const ScoreTest &test_, &trend_test_;
  Index n_;
  double scarcity_;  // of the rows
  Index most_;       // directions in one look
};

}  // namespace

std::vector<Look> look_at(const CanonicalTable& table, Index place, const Vector& trend,
                          const Company& company, const ScoreTest& test,
                          const ScoreTest& trend_test, bool rows_are_independent) {
  if (test.variance() == 0) return {};
  Observer observer(table, place, test, trend_test);
  const bool is_nominal = table.is_nominal(place);
  const Side own = is_nominal ? observer.across_levels() : observer.along_scales(trend);
  if (own.shapes.cols() == 0) return {};
  if (!is_nominal && rows_are_independent) observer.through_windows();
  observer.with_partners(own, partners_of(place, company));
  normalise_weights(observer.looks);
  return std::move(observer.looks);
}

}  // namespace npmc
