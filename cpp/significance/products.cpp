#include "significance/products.hpp"

#include <map>

#include "significance/shapes.hpp"
#include "support/distributions.hpp"
#include "support/linalg.hpp"
#include "support/parallel.hpp"

namespace npmc {
namespace {

constexpr Index kProductRounds = 4;
// The most columns that are screened in pairs, and in triples.
constexpr Index kPairedColumns = 16, kTripledColumns = 8;
// The chance of opening a pair that has no interaction, and the squared score for which a product
// of an open pair is taken.
constexpr double kPairLevel = 0.05, kLeastScore = 6;
// The most columns among which pairs are sought: with three shapes each, and with one.
constexpr Index kPairsInDepth = 120, kPairsAtAll = 2000;
// The z scores of fine structure for which waves are tried, and for which it is beyond doubt.
constexpr double kWorthWaves = 4, kPlainWaves = 6;
constexpr Index kMostShapes = 9, kMostIndicators = 12;

struct ShapeProduct {
  double score;
  // Each is a position in the pool, and one of its fine shapes.
  std::vector<std::pair<Index, Index>> factors;
};

Matrix times(const Matrix& columns, VectorView weights) {
  Matrix result(columns.rows(), columns.cols());
  for (Index k = 0; k < columns.cols(); ++k) result.col(k) = columns.col(k).cwiseProduct(weights);
  return result;
}

// The columns most likely to interact, with up to `shapes` shapes of each side by side.
struct Pool {
  Pool(const CanonicalTable& table, const Indices& among, const Vector& residuals, Index most,
       Index shapes) {
    // An interaction leaves its trace in the size of the residuals.
    const Vector sizes = residuals.cwiseAbs2();
    Vector weakness = Vector::Zero(length(among));
    for (Index k = 0; k < length(among) && length(among) > kTripledColumns; ++k)
      weakness[k] = -tall_cross(side_of(table, among[k]).shapes, sizes).squaredNorm();
    std::vector<Side> sides;
    for (const Index k : stable_order(weakness)) {
      if (length(places) == most) break;
      places.push_back(among[k]);
      sides.push_back(side_of(table, among[k]));
      starts.push_back(starts.back() + sides.back().count(shapes - 1));
    }
    columns.resize(table.rows(), starts.back());
    for (Index a = 0; a < length(places); ++a)
      columns.middleCols(starts[a], width(a)) = sides[a].shapes.leftCols(width(a));
  }

  Index width(Index a) const { return starts[a + 1] - starts[a]; }

  // A rough ln p of the products of a and b, from all the products' leans on residuals of
  // variance 1.
  double log_p(const Matrix& leans, Index a, Index b) const {
    const auto block = leans.block(starts[a], starts[b], width(a), width(b));
    const double all = block.squaredNorm() / columns.rows(),
                 first = square(block(0, 0)) / columns.rows();
    return std::min(all > block.size() ? log_chi_square_tail(all, block.size()) : 0,
                    first > 1 ? log_chi_square_tail(first, 1) : 0);
  }

  Indices places, starts{0};
  Matrix columns;
};

class ProductSearch {
 public:
  ProductSearch(const CanonicalTable& table, const Indices& places, const Vector& residuals)
      : table_(table),
        n_(table.rows()),
        pool_(table, places, residuals, kPairedColumns, 3),
        is_open_(square(pool_.places.size())) {}

  // The strongest first, for residuals of variance 1.
  std::vector<ShapeProduct> candidates(const Vector& residuals) {
    const Index size = length(pool_.places);
    const Index few = std::min(size, kTripledColumns);
    const auto [leans, triples] = leans_of(residuals, few);
    const double level = std::log(kPairLevel / square(size));
    std::vector<ShapeProduct> found;
    for (Index a = 0; a < size; ++a) {
      Matrix own;
      for (Index b = a + 1; b < size; ++b) {
        if (pool_.log_p(leans, a, b) < level) is_open_[a * size + b] = true;
        if (!is_open_[a * size + b]) continue;
        if (own.size() == 0) own = times(fine(a), residuals);
        const Matrix close = tall_cross(own, fine(b));
        for (Index k = 0; k < close.size(); ++k) {
          const Index i = k % close.rows(), j = k / close.rows();
          if (const double score = square(close(i, j)) / n_; score > kLeastScore)
            found.push_back({score, {{a, i}, {b, j}}});
        }
      }
    }
    for (Index a = 0, pair = 0; a < few; ++a) {
      for (Index b = a + 1; b + 1 < few; ++b, ++pair) {
        for (Index c = b + 1; c < few; ++c) {
          const double score = square(triples(pair, c)) / n_;
          if (log_chi_square_tail(score, 1) < level - 2)
            found.push_back({score, {{a, 0}, {b, 0}, {c, 0}}});
        }
      }
    }
    std::stable_sort(found.begin(), found.end(), [](const ShapeProduct& a, const ShapeProduct& b) {
      return a.score > b.score;
    });
    return found;
  }

  Vector values(const ShapeProduct& product) {
    Vector result = Vector::Ones(n_);
    for (const auto& [a, k] : product.factors) result.array() *= fine(a).col(k).array();
    return result;
  }

 private:
  // The residuals' leans on the products of two shapes, and on those of three of the first few
  // columns, with a row per pair. The rows go in tiles that stay in the cache.
  std::pair<Matrix, Matrix> leans_of(const Vector& residuals, Index few) const {
    constexpr Index kRows = 960;
    const Index width = pool_.columns.cols(), pairs = (few - 1) * (few - 2) / 2;
    std::vector<Matrix> twos(std::min<Index>(ceil_div(n_, kRows), 8), Matrix::Zero(width, width)),
        threes(twos.size(), Matrix::Zero(pairs, few));
    parallel_for(length(twos), 0.1 * n_ * square(width), [&](Index part) {
      for (Index first = part * kRows; first < n_; first += length(twos) * kRows) {
        const Matrix shapes = pool_.columns.middleRows(first, std::min(kRows, n_ - first)),
                     weighted = times(shapes, residuals.segment(first, shapes.rows())),
                     lines =
                         take_columns(shapes, {pool_.starts.begin(), pool_.starts.begin() + few});
        twos[part] += tall_cross(weighted, shapes);
        Matrix products(shapes.rows(), pairs);
        for (Index a = 0, pair = 0; a < few; ++a) {
          for (Index b = a + 1; b + 1 < few; ++b)
            products.col(pair++) = weighted.col(pool_.starts[a]).cwiseProduct(lines.col(b));
        }
        if (pairs) threes[part] += tall_cross(products, lines);
      }
    });
    for (Index part = 1; part < length(twos); ++part)
      twos[0] += twos[part], threes[0] += threes[part];
    return {twos[0], threes[0]};
  }

  // Orthogonal shapes of variance 1, of which the first is that of side_of.
  const Matrix& fine(Index a) {
    Matrix& shapes = fine_[a];
    if (shapes.size()) return shapes;
    const std::vector<Feature>& features = table_.features_at(pool_.places[a]);
    const auto& [runs, ranks] = table_.sorted(pool_.places[a]);
    if (table_.is_nominal(pool_.places[a])) {
      shapes.resize(n_, std::min(runs.count() - 1, kMostIndicators));
      for (Index k = 0; k < shapes.cols(); ++k) shapes.col(k) = features[k].values();
    } else {
      const Index count = std::clamp<Index>((floor_cbrt(n_) + 1) / 2, 3, kMostShapes);
      shapes = waves_along(ranks, table_.quantiles(), std::min(count, runs.count() - 1));
      shapes.col(0) = features.back().values();
      if (features.size() > 1) shapes.rightCols(1) = features[0].values();
    }
    Subspace constant;
    constant.add(Vector::Ones(n_), 1);
    return shapes = std::sqrt(n_) * constant.beyond(std::move(shapes)).columns;
  }

  const CanonicalTable& table_;
  Index n_;
  Pool pool_;
  std::map<Index, Matrix> fine_;
  std::vector<bool> is_open_;
};

}  // namespace

void add_products(const CanonicalTable& table, const Indices& places, Vector residuals, Index most,
                  Subspace& nuisance) {
  if (length(places) < 2) return;
  const Index n = table.rows(), limit = std::min(nuisance.rank() + most, 3 * n / 4);
  const double start = residuals.norm();
  residuals = nuisance.remove_from(residuals);
  ProductSearch search(table, places, residuals);
  for (Index round = 0; round < kProductRounds && residuals.norm() > 1e-8 * start; ++round) {
    checkpoint();
    const std::vector<ShapeProduct> found =
        search.candidates(residuals * (std::sqrt(n) / residuals.norm()));
    // Correlated columns echo each other, so the weaker products wait for the next residuals.
    Index count = std::min(length(found), (limit - nuisance.rank()) / (kProductRounds - round));
    while (count > 0 && round == 0 && found[count - 1].score < 0.02 * found[0].score) --count;
    if (count <= 0) return;
    Matrix columns(n, count);
    for (Index k = 0; k < count; ++k) columns.col(k) = search.values(found[k]);
    const Index before = nuisance.rank();
    nuisance.add(std::move(columns), limit);
    residuals = nuisance.remove_from(residuals, before);
  }
}

bool add_waves(const CanonicalTable& table, const Indices& places, Vector residuals, Index most,
               Subspace& nuisance) {
  const Index n = table.rows(), limit = std::min(nuisance.rank() + most, 3 * n / 4);
  bool remains = false;
  for (const Index place : places) {
    const auto structure = [&] {
      return table.features_at(place).back().fine_structure(residuals);
    };
    if (structure() < kWorthWaves) continue;
    const auto& [runs, ranks] = table.sorted(place);
    Matrix waves =
        nuisance.beyond(waves_along(ranks, table.quantiles(), std::min(most, runs.count() - 1)))
            .columns;
    const Vector scores = tall_cross(waves, residuals).cwiseAbs2() * (n / residuals.squaredNorm());
    // Mallows's choice of how many, with a price of 3 each.
    Index count = 0;
    double gain = 0, best = 0;
    for (Index k = 0; k < scores.size(); ++k) {
      if ((gain += scores[k] - 3) > best) best = gain, count = k + 1;
    }
    const Index before = nuisance.rank();
    nuisance.add(waves.leftCols(count), limit);
    residuals = nuisance.remove_from(residuals, before);
    remains |= structure() > kPlainWaves;
  }
  return remains;
}

std::vector<Pair> promising_pairs(const CanonicalTable& table, const Indices& places,
                                  Vector residuals, const Subspace& nuisance, Index count) {
  if (length(places) < 2 || residuals.isZero(0)) return {};
  residuals *= std::sqrt(table.rows()) / residuals.norm();
  const Pool pool(table, places, residuals, kPairsAtAll, length(places) <= kPairsInDepth ? 3 : 1);
  const Matrix leans = tall_cross(times(pool.columns, residuals), pool.columns);
  const Matrix lines = nuisance.remove_from(
      take_columns(pool.columns, {pool.starts.begin(), pool.starts.end() - 1}));
  const Matrix gram = tall_cross(lines, lines), slopes = tall_cross(lines, residuals);

  std::vector<Pair> best;
  for (Index a = 0; a < length(pool.places); ++a) {
    checkpoint();
    for (Index b = 0; b < a; ++b) {
      double log_p = pool.log_p(leans, a, b);
      // What each line adds to the other. Both are large if their difference matters.
      const double determinant = gram(a, a) * gram(b, b) - square(gram(a, b));
      if (determinant > 1e-7 * gram(a, a) * gram(b, b) && determinant > 1e-7) {
        const auto adds = [&](Index own, Index other) {
          return square(slopes(own, 0) * gram(other, other) - slopes(other, 0) * gram(a, b)) /
                 (determinant * gram(other, other));
        };
        if (const double least = std::min(adds(a, b), adds(b, a)); least > 4)
          log_p = std::min(log_p, log_chi_square_tail(least, 1));
      }
      if (length(best) == count && log_p >= best.back().log_p) continue;
      const auto place = std::find_if(best.begin(), best.end(),
                                      [&](const Pair& pair) { return pair.log_p > log_p; });
      best.insert(place, {pool.places[a], pool.places[b], log_p});
      best.resize(std::min(length(best), count));
    }
  }
  return best;
}

}  // namespace npmc
