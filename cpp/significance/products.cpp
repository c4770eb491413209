#include "significance/products.hpp"

#include <map>

#include "significance/shapes.hpp"
#include "support/distributions.hpp"
#include "support/parallel.hpp"

namespace npmc {
namespace {

constexpr Index kProductRounds = 4;
// The most columns that are screened in pairs, and in triples.
constexpr Index kPairedColumns = 16, kTripledColumns = 8;
// The chance of opening a pair that has no interaction, and the squared score for which a product
// of an open pair is taken.
constexpr double kPairLevel = 0.05, kLeastScore = 6;
constexpr Index kMostShapes = 9, kMostIndicators = 12;

struct ShapeProduct {
  double score;
  // Each is a position in the pool, and one of its fine shapes.
  std::vector<std::pair<Index, Index>> factors;
};

class ProductSearch {
 public:
  ProductSearch(const CanonicalTable& table, const Indices& places, const Vector& residuals)
      : table_(table), n_(table.rows()) {
    // An interaction leaves its trace in the size of the residuals.
    const Vector sizes = residuals.cwiseAbs2();
    Vector weakness = Vector::Zero(length(places));
    for (Index k = 0; k < length(places) && length(places) > kTripledColumns; ++k)
      weakness[k] = -tall_cross(side_of(table, places[k]).shapes, sizes).squaredNorm();
    std::vector<Side> sides;
    starts_ = {0};
    for (const Index k : stable_order(weakness)) {
      if (length(pool_) == kPairedColumns) break;
      pool_.push_back(places[k]);
      sides.push_back(side_of(table, places[k]));
      starts_.push_back(starts_.back() + sides.back().shapes.cols());
    }
    coarse_.resize(n_, starts_.back());
    for (Index a = 0; a < length(pool_); ++a)
      coarse_.middleCols(starts_[a], sides[a].shapes.cols()) = sides[a].shapes;
    is_open_.resize(square(pool_.size()));
  }

  // The strongest first, for residuals of variance 1.
  std::vector<ShapeProduct> candidates(const Vector& residuals) {
    const Index size = length(pool_);
    const Matrix weighted = times(coarse_, residuals), leans = tall_cross(weighted, coarse_);
    const double level = std::log(kPairLevel / square(size));
    std::vector<ShapeProduct> found;
    for (Index a = 0; a < size; ++a) {
      Matrix own;
      for (Index b = a + 1; b < size; ++b) {
        const Matrix block = leans.block(starts_[a], starts_[b], starts_[a + 1] - starts_[a],
                                         starts_[b + 1] - starts_[b]);
        if (log_chi_square_tail(block.squaredNorm() / n_, block.size()) < level ||
            log_chi_square_tail(square(block(0, 0)) / n_, 1) < level)
          is_open_[a * size + b] = true;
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
    const Index few = std::min(size, kTripledColumns);
    for (Index a = 0; a < few; ++a) {
      for (Index b = a + 1; b + 1 < few; ++b) {
        const Vector pair = weighted.col(starts_[a]).cwiseProduct(coarse_.col(starts_[b]));
        for (Index c = b + 1; c < few; ++c) {
          const double score = square(pair.dot(coarse_.col(starts_[c]))) / n_;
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
  static Matrix times(Matrix columns, const Vector& weights) {
    for (Index k = 0; k < columns.cols(); ++k) columns.col(k).array() *= weights.array();
    return columns;
  }

  // Orthogonal shapes of variance 1, of which the first is that of side_of.
  const Matrix& fine(Index a) {
    Matrix& shapes = fine_[a];
    if (shapes.size()) return shapes;
    const std::vector<Feature>& features = table_.features_at(pool_[a]);
    const auto& [runs, ranks] = table_.sorted(pool_[a]);
    if (table_.is_nominal(pool_[a])) {
      shapes.resize(n_, std::min(runs.count() - 1, kMostIndicators));
      for (Index k = 0; k < shapes.cols(); ++k) shapes.col(k) = features[k].values();
    } else {
      const Index count = std::clamp<Index>(std::lround(std::cbrt(n_) / 2), 3, kMostShapes);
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
  Indices pool_, starts_;
  Matrix coarse_;  // the pool's sides, each from its start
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
    nuisance.add(std::move(columns), limit);
    residuals = nuisance.remove_from(residuals);
  }
}

}  // namespace npmc
