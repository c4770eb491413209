#include "engine/looks/looks.hpp"
#include "engine/table/pool.hpp"
#include "support/linalg.hpp"
#include "support/parallel.hpp"

namespace npmc {

// The most columns among which pairs are sought: with three shapes each, and with one.
constexpr Index kPairsInDepth = 120, kPairsAtAll = 2000;

std::vector<Pair> promising_pairs(const Observations& sample, const Indices& places,
                                  Vector residuals, const Nuisance& nuisance, Index count) {
  if (length(places) < 2 || residuals.isZero(0)) return {};
  const CanonicalTable& table = sample.table;
  residuals *= std::sqrt(table.rows()) / residuals.norm();
  const Pool pool(table, places, residuals, kPairsAtAll, length(places) <= kPairsInDepth ? 3 : 1);
  const Matrix scores = pool.scores(sample.weights.scaled(residuals));
  const Matrix lines = nuisance.remove_from(sample.weights.scaled(
      take_columns(pool.columns, {pool.starts.begin(), pool.starts.end() - 1})));
  const Matrix gram = tall_cross(lines, lines), slopes = tall_cross(lines, residuals);

  std::vector<Pair> best;
  for (Index a = 0; a < length(pool.places); ++a) {
    checkpoint();
    for (Index b = 0; b < a; ++b) {
      double log_p = pool.log_p(scores, a, b);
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
