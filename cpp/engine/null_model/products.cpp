#include "engine/null_model/products.hpp"

#include <map>

#include "engine/table/pool.hpp"
#include "support/parallel.hpp"

namespace npmc {
namespace {

constexpr Index kProductRounds = 4;
// The most columns that are screened in pairs.
constexpr Index kPairedColumns = 16;
// The chance of opening a pair that has no interaction, and the squared score for which a product
// of an open pair is taken.
constexpr double kPairLevel = 0.05, kLeastScore = 6;
// The z scores of fine structure for which waves are tried, and for which it is beyond doubt.
constexpr double kWorthWaves = 4, kPlainWaves = 6;
constexpr Index kMostShapes = 9, kMostIndicators = 12;

struct ShapeProduct {
  double score;
  // Each is a position in the pool, and one of its fine shapes.
  std::vector<std::pair<Index, Index>> factors;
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
    const Index few = std::min(size, Pool::kFew);
    const Matrix scores = pool_.scores(residuals);
    const double level = std::log(kPairLevel / square(size));
    std::vector<ShapeProduct> found;
    for (Index a = 0; a < size; ++a) {
      for (Index b = a + 1; b < size; ++b) {
        if (pool_.log_p(scores, a, b) < level) is_open_[a * size + b] = true;
        if (!is_open_[a * size + b]) continue;
        const Matrix close = product_scores(fine(a), fine(b), residuals);
        for (Index k = 0; k < close.size(); ++k) {
          const Index i = k % close.rows(), j = k / close.rows();
          if (close(i, j) > kLeastScore) found.push_back({close(i, j), {{a, i}, {b, j}}});
        }
      }
    }
    for (Index a = 0; a < few; ++a) {
      for (Index b = a + 1; b + 1 < few; ++b) {
        const Vector pair = pool_.line(a).cwiseProduct(pool_.line(b));
        for (Index c = b + 1; c < few; ++c) {
          if (const Matrix score = product_scores(pair, pool_.line(c), residuals);
              screened_log_p(score) < level - 2)
            found.push_back({score(0, 0), {{a, 0}, {b, 0}, {c, 0}}});
        }
      }
    }
    std::stable_sort(found.begin(), found.end(),
                     [](auto& a, auto& b) { return a.score > b.score; });
    return found;
  }

  Vector values(const ShapeProduct& product) {
    Vector result = Vector::Ones(n_);
    for (const auto& [a, k] : product.factors) result.array() *= fine(a).col(k).array();
    return result;
  }

 private:
  // Orthogonal shapes of variance 1, of which the first is that of side_of.
  const Matrix& fine(Index a) {
    Matrix& shapes = fine_[a];
    if (shapes.size()) return shapes;
    const std::vector<Feature>& features = table_.features_at(pool_.places[a]);
    const RowRuns& runs = table_.sorted(pool_.places[a]);
    if (table_.is_nominal(pool_.places[a])) {
      shapes.resize(n_, std::min(runs.count() - 1, kMostIndicators));
      for (Index k = 0; k < shapes.cols(); ++k) shapes.col(k) = features[k].values();
    } else {
      const Index count = std::clamp<Index>((floor_cbrt(n_) + 1) / 2, 3, kMostShapes);
      shapes = cosines(table_.first_wave(pool_.places[a]), std::min(count, runs.count() - 1));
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
  const Index n = table.rows(), limit = std::min(nuisance.rank() + most, most_directions(n));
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
  const Index n = table.rows(), limit = std::min(nuisance.rank() + most, most_directions(n));
  bool remains = false;
  for (const Index place : places) {
    const Feature& feature = table.features_at(place).back();
    if (feature.fine_structure(residuals) < kWorthWaves) continue;
    const RowRuns& runs = table.sorted(place);
    Matrix waves =
        nuisance.beyond(cosines(table.first_wave(place), std::min(most, runs.count() - 1))).columns;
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
    remains |= feature.fine_structure(residuals) > kPlainWaves;
  }
  return remains;
}

}  // namespace npmc
