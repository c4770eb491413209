#include "engine/calibration/score_test.hpp"

#include "engine/calibration/few_rows.hpp"
#include "support/distributions.hpp"
#include "support/linalg.hpp"

namespace npmc {
namespace {

// Sign flips assume symmetric errors, which matters where few rows carry a direction: ten zeros in
// a rare level would look like an effect of tiny variance. So the statistic's variance is at least
// this share of what equal variances would give. The floor fades beyond this many rows per unit of
// kurtosis.
constexpr double kVarianceFloor = 0.5, kFewRows = 30;
// A row that carries a direction alone leaves the flips nothing to vary. This share of the usual
// variance remains, for the error in the mean.
constexpr double kLeastSpread = 0.1;

// A look with a larger ln p rejects nothing, whatever its skewness.
constexpr double kWorthSkewness = -2;

// A sample that lacks the long tail understates the skewness. This factor restores the size under
// lognormal errors.
constexpr double kUnseenSkewness = 2.5;

// The share of its length that is left of a vector which the nuisance holds.
constexpr double kHeld = 1e-4;

// Without a basis, the leverages of the clusters' means come from so many vectors of signs.
constexpr Index kClusterProbes = 64;

// Of one range: sums over the independent units of what each adds to D'r, s, with q = |s|^2.
struct UnitSums {
  Matrix gram, weighted;          // of s s' and of q s s'
  double squares = 0, cubes = 0;  // of q
  double skew = 0;                // of (s'u)^3, where u is the direction of D'r
  double crowding = 0;            // over the rows, of their squared leverages in the range

  // Of |sum of s|^2 under random signs. With A_ij = s_i's_j, they are the trace of A, twice the sum
  // of A_ij^2 over i != j, and eight times that of A_ij A_jk A_ki over distinct i, j, k.
  ScoreTest::Cumulants cumulants() const {
    const double mixed = gram.cwiseProduct(weighted).sum();
    return {gram.trace(), 2 * (gram.squaredNorm() - squares),
            8 * (product(gram, gram).cwiseProduct(gram).sum() - 3 * mixed + 2 * cubes)};
  }
};

Vector row_squares(MatrixView block) {
  Vector squares = block.col(0).cwiseAbs2();
  for (Index k = 1; k < block.cols(); ++k) squares += block.col(k).cwiseAbs2();
  return squares;
}

struct PassSums {
  Vector along;
  std::vector<UnitSums> ranges;
  Matrix units;  // with clusters, a column for each

  void operator+=(const PassSums& other) {
    along += other.along;
    for (Index r = 0; r < length(ranges); ++r) {
      UnitSums& own = ranges[r];
      const UnitSums& more = other.ranges[r];
      own.gram += more.gram, own.weighted += more.weighted, own.squares += more.squares;
      own.cubes += more.cubes, own.skew += more.skew, own.crowding += more.crowding;
    }
  }

  // `toward` is D'r, roughly.
  void add_units(const Matrix& parts, const std::vector<Range>& wanted, const Vector& toward) {
    Matrix gram, scaled;
    // Backwards, so that a range finds its cross-products in those of the one that holds it.
    for (Index r = length(wanted) - 1, known = -1; r >= 0; --r) {
      const auto [first, k, _] = wanted[r];
      const auto own = parts.middleCols(first, k);
      const Vector q = row_squares(own);
      UnitSums& sums = ranges[r];
      sums.squares += q.squaredNorm(), sums.cubes += q.dot(q.cwiseAbs2());
      if (k == 1) {
        sums.gram(0, 0) += q.sum(), sums.weighted(0, 0) = sums.squares;
        sums.skew += (toward[first] < 0 ? -1 : 1) * q.dot(own.col(0));
        continue;
      }
      if (known != first || gram.rows() < k) gram = tall_cross(own, own), known = first;
      sums.gram += gram.topLeftCorner(k, k);
      const Vector roots = q.cwiseSqrt(), unit = toward.segment(first, k).normalized();
      Vector terms = Vector::Zero(q.size());
      scaled.resize(q.size(), k);
      for (Index j = 0; j < k; ++j)
        scaled.col(j) = own.col(j).cwiseProduct(roots), terms += unit[j] * own.col(j);
      sums.weighted += tall_cross(scaled, scaled);
      sums.skew += terms.dot(terms.cwiseAbs2());
    }
  }
};

// A cluster's mean has a leverage of its own, which is far above that of its rows.
Vector leverages_of_means(const Nuisance& nuisance, const Clusters& clusters) {
  if (const Subspace* basis = nuisance.basis()) {
    const Matrix sums = basis->mapped([&](const Matrix& part) { return clusters.sums(part); });
    return sums.rowwise().squaredNorm().cwiseQuotient(clusters.sizes());
  }
  return probed_leverages(nuisance, length(clusters.labels()), kClusterProbes, clusters.labels());
}

}  // namespace

void Score::allow_for(double shift) {
  if (shift == 0) return;
  for (double* each : {&log_p, &log_ratio_p, &skewed_log_p})
    *each = -square(std::max(0.0, std::sqrt(std::max(0.0, -2 * *each)) - shift)) / 2;
  if (size.share > 0)
    size.share = square(std::max(0.0, std::sqrt(size.share) - shift * std::sqrt(size.noise)));
}

ScoreTest::ScoreTest(Vector residuals, const Nuisance& nuisance, const Clusters& clusters,
                     const Plan& plan, double step)
    : nuisance_(nuisance),
      clusters_(clusters),
      plan_(plan),
      residuals_(std::move(residuals)),
      errors_(nuisance.leverages()),
      step_(step),
      freedom_(residuals_.size() - nuisance.rank()) {
  const Index n = residuals_.size();
  pooled_ = variance_ = residuals_.squaredNorm() / freedom_;
  kurtosis_ = n * residuals_.cwiseAbs2().squaredNorm() / square(residuals_.squaredNorm());

  Vector means(clusters.count()), restored(clusters.count());
  if (!clusters.empty()) {
    means = clusters.sums(residuals_).col(0).cwiseQuotient(clusters.sizes());
    restored = means.cwiseQuotient(leverages_of_means(nuisance, clusters).unaryExpr(&unfitted));
  }
  for (Index i = 0; i < n; ++i) {
    const double within = residuals_[i] - (clusters.empty() ? 0 : means[clusters.of(i)]);
    errors_[i] = within / unfitted(errors_[i]) + (clusters.empty() ? 0 : restored[clusters.of(i)]);
  }
}

void ScoreTest::spare_held_clusters(const RowWeights& weights) {
  if (clusters_.empty() || nuisance_.rank() < clusters_.count()) return;
  const Index n = residuals_.size();
  // Any one vector that differs between all the clusters can tell.
  Vector probe = weights.roots(n);
  for (Index i = 0; i < n; ++i) probe[i] *= std::sin(1.0 + clusters_.of(i));
  if (nuisance_.remove_from(probe).norm() > kHeld * probe.norm()) return;
  const Vector masses = weights.values(n), totals = clusters_.sums(masses);
  const Vector& leverages = nuisance_.leverages();
  for (Index i = 0; i < n; ++i)
    errors_[i] =
        residuals_[i] / unfitted(std::max(0.0, leverages[i] - masses[i] / totals[clusters_.of(i)]));
}

// Sign flips take the errors to be symmetric. With a long tail on one side, a sample that lacks it
// has both a far mean and a small variance. To allow for that, the variance is raised to the pooled
// one, and t becomes t + g t^2 / 3 + g^2 t^3 / 27 + g / 6 for a sum of skewness g (Hall, 1992).
Score ScoreTest::score_of(double statistic, double k, double mean, double skewness, double spread,
                          const std::function<double(double)>& tail) const {
  const double log_p = tail(statistic);
  const double left = std::max(1 - statistic / (variance_ * freedom_), 1e-16);
  const double log_ratio_p = log_chi_square_tail(-(freedom_ - k / 2) * std::log(left), k);
  Score score{log_p, std::max(log_ratio_p, log_p * (1 + square(log_p / 10))),
              (statistic - k * variance_) / std::max(1 - k / freedom_, kLeastUnfitted)};
  // A few rows can all have small residuals, which is no reason to be sure of no effect.
  mean = std::max(mean, kVarianceFloor * k * variance_ * (log_p > kWorthSkewness));
  score.size = {statistic - mean, mean, spread > 0 && k > 1 ? spread : mean / k};
  score.size.rescale(1 / (freedom_ * std::max(1 - k / freedom_, kLeastUnfitted)));
  if (log_p >= kWorthSkewness || !(spread > 0)) return score;
  const double t = std::sqrt(statistic / spread), g = kUnseenSkewness * skewness;
  // Beyond g t = -3 the cubic would rise again.
  const double u = std::max(g * t, -3.0);
  const double kept = g < 0 ? square(std::max(0.0, 1 + u / 3 + u * u / 27 + g / (6 * t))) : 1;
  score.skewed_log_p = tail(statistic * kept * std::min(1.0, spread / pooled_));
  if (plan_.allows_for_skewness) score.log_p = score.skewed_log_p;
  return score;
}

Score ScoreTest::under_flips(double statistic, double k, Cumulants of, double crowding,
                             double skewness, double spread) const {
  const double pooled = variance_ * std::min(1.0, kFewRows * kurtosis_ * crowding);
  const double least =
      std::max(2 * k * kVarianceFloor * square(pooled) * std::max(1 - crowding, kLeastSpread),
               1e-6 * square(of.mean));
  if (of.variance < least) {
    // What is missing is added as a chi-square with k degrees of freedom.
    of.third += 8 * k * std::pow((least - of.variance) / (2 * k), 1.5);
    of.variance = least;
  }
  const double deviation = std::sqrt(of.variance);
  return score_of(statistic, k, of.mean, skewness, spread, [&](double value) {
    return log_bounded_tail((value - of.mean) / deviation, of.third / (of.variance * deviation),
                            (variance_ * freedom_ - of.mean) / deviation);
  });
}

std::vector<Score> ScoreTest::test(const Residualised& columns, const Matrix& coefficients,
                                   const std::vector<Range>& ranges, Matrix* kept) const {
  std::vector<Score> scores(ranges.size());
  if (variance_ == 0 || coefficients.cols() == 0) return scores;
  const Index n = residuals_.size(), width = coefficients.cols();
  const Vector toward = cross(coefficients, columns.along);
  const auto directions_at = [&](Index first, Index size) {
    Matrix block = Matrix::Zero(size, width);
    add_small_product(columns.left.block(first, size), coefficients, block);
    return block;
  };
  PassSums sums{Vector::Zero(width), {}, Matrix::Zero(width, clusters_.count())};
  for (const Range& range : ranges) {
    const Matrix zero = Matrix::Zero(range.count, range.count);
    sums.ranges.push_back({zero, zero});
  }
  const auto add_rows = [&](Index first, Index size, PassSums& part) {
    Matrix block = directions_at(first, size);
    if (kept) kept->middleRows(first, size) = block.leftCols(kept->cols());
    part.along += tall_cross(block, residuals_.segment(first, size));
    for (Index r = 0; r < length(ranges); ++r)
      part.ranges[r].crowding +=
          row_squares(block.middleCols(ranges[r].first, ranges[r].count)).squaredNorm();
    for (Index k = 0; k < width; ++k) block.col(k).array() *= errors_.segment(first, size).array();
    if (clusters_.empty()) return part.add_units(block, ranges, toward);
    for (Index i = 0; i < size; ++i)
      part.units.col(clusters_.of(first + i)) += block.row(i).transpose();
  };
  sums = sum_over_blocks(n, 15.0 * width, sums, add_rows, clusters_.empty() ? 8 : 1);
  for (Index first = 0; first < clusters_.count(); first += kBlockRows) {
    const Index size = std::min(kBlockRows, clusters_.count() - first);
    sums.add_units(sums.units.middleCols(first, size).transpose(), ranges, toward);
  }

  // A response on a grid, as a binary one is, hides the variance of rounding (Sheppard, 1898).
  const double least_variance = std::max(square(step_) / 12, 1e-28 * variance_);
  const Matrix whole = plan_.has_few_rows ? directions_at(0, n) : Matrix();
  for (Index r = 0; r < length(ranges); ++r) {
    const auto [first, k, is_of_levels] = ranges[r];
    const Vector along = sums.along.segment(first, k), unit = along.normalized();
    const UnitSums& own = sums.ranges[r];
    const double spread = unit.dot(product(own.gram, unit).col(0));
    if (!plan_.has_few_rows || (k > 2 && !is_of_levels)) {
      scores[r] = under_flips(along.squaredNorm(), k, own.cumulants(), own.crowding / k,
                              own.skew / std::pow(spread, 1.5), spread);
    } else if (k < freedom_) {
      const FewRowsTest after(whole.middleCols(first, k), residuals_, *nuisance_.basis(), clusters_,
                              least_variance, k > 1 ? 1 : plan_.leverage_power);
      const Vector terms = product(after.parts(), unit);
      scores[r] =
          score_of(along.squaredNorm(), k, after.mean(), terms.normalized().array().cube().sum(),
                   terms.squaredNorm(), [&](double value) { return after.log_p(value); });
      // A share also varies with the rows that were drawn, as the null residuals do.
      Estimate& size = scores[r].size;
      size.noise = std::max(size.noise, spread / (freedom_ - k));
    }
  }
  return scores;
}

}  // namespace npmc
