#include "engine/calibration/few_rows.hpp"

#include "support/distributions.hpp"
#include "support/linalg.hpp"

namespace npmc {

// Few residuals can all be small by chance, as in a level that holds only zeros. So the p-value is
// at least that of the ordinary F test with this share of the pooled variance.
constexpr double kLeastOfPooled = 0.5;

// Where one or two rows carry a direction, the degrees of freedom are so few that no effect could
// be certain. So it is at most that of the same test with this multiple of the larger variance.
constexpr double kMostOfSeen = 3;

FewRowsTest::FewRowsTest(const Matrix& directions, const Vector& residuals,
                         const Subspace& nuisance, const Clusters& clusters, double least_variance,
                         double power) {
  const Index n = residuals.size(), k = directions.cols(), freedom = n - nuisance.rank() - k;
  const Matrix basis = nuisance.mapped([](const Matrix& part) { return part; });
  const Matrix maker = Matrix::Identity(n, n) - outer(basis, basis) - outer(directions, directions);
  const Vector left = product(maker, residuals);
  const double pooled = std::max(left.squaredNorm() / freedom, least_variance);

  std::vector<Indices> units(clusters.empty() ? n : clusters.count());
  for (Index i = 0; i < n; ++i) units[clusters.empty() ? i : clusters.of(i)].push_back(i);
  // Per unit: its directions, times the inverse root of its block of the residual maker.
  parts_.resize(length(units), k);
  Matrix weighted = Matrix::Zero(n, n);  // W times the residual maker
  double seen = 0;
  for (Index g = 0; g < length(units); ++g) {
    const Indices& rows = units[g];
    Matrix own = take_rows(directions, rows);
    EigenPairs block_of_maker =
        length(rows) == 1 ? EigenPairs{maker.col(rows[0]).segment(rows[0], 1), Matrix::Ones(1, 1)}
                          : symmetric_eigen(take_rows(take_columns(maker, rows), rows));
    const auto& [kept, vectors] = block_of_maker;
    own = cross(vectors, own);
    for (Index j = 0; j < kept.size(); ++j) {
      const double share = std::max(kept[j], kLeastUnfitted);
      seen += own.row(j).squaredNorm() * kept[j] / share;
      own.row(j) /= std::pow(share, power);
    }
    own = product(vectors, own);
    parts_.row(g) = cross(take_rows(left, rows), own);
    const Matrix block = product(outer(own, own), take_rows(maker, rows));
    for (Index j = 0; j < length(rows); ++j) weighted.row(rows[j]) = block.row(j);
  }
  const double scale = seen > 1e-9 ? seen / weighted.trace() : 0;
  parts_ *= std::sqrt(scale);
  // A row that is fitted exactly says nothing of its variance. It gets the pooled one, as a guess
  // that is worth one degree of freedom.
  const double unseen = std::max(0.0, k - seen);
  mean_ = std::max(parts_.squaredNorm() + unseen * pooled, k * least_variance);
  below_ = k * k / (square(scale) * weighted.cwiseProduct(weighted.transpose()).sum() + unseen);

  // A squared error's own square has three times the mean of the product of two.
  const double own = 2 * parts_.rowwise().squaredNorm().squaredNorm() / 3;
  const double spread = cross(parts_, parts_).squaredNorm() - own;
  above_ = spread > 0 ? std::clamp((square(mean_) - own) / spread, 1.0, 1.0 * k) : k;
  if (clusters.empty()) pooled_ = k * pooled, freedom_ = freedom;
}

double FewRowsTest::log_p(double statistic) const {
  const double robust = log_f_tail(statistic / mean_, above_, below_);
  if (freedom_ == 0) return robust;
  const auto ordinary = [&](double variance) {
    return log_f_tail(statistic / variance, parts_.cols(), freedom_);
  };
  return std::max(ordinary(kLeastOfPooled * pooled_),
                  std::min(robust, ordinary(kMostOfSeen * std::max(mean_, pooled_))));
}

}  // namespace npmc
