#include "engine/calibration/sign_flip.hpp"

#include "support/distributions.hpp"
#include "support/linalg.hpp"
#include "support/parallel.hpp"

namespace npmc {
namespace {

// Sum over j != i of w_ij v_j. w_ij counts the windows of p that hold both i and j, if windows may
// hang over the ends, so this is a moving sum of moving sums.
Vector neighbour_sums(VectorView v, Index window) {
  const Index n = v.size();
  Vector window_sums(n + window - 1), result(n);
  double running = 0;
  for (Index i = 0; i < window_sums.size(); ++i) {
    window_sums[i] = running += (i < n ? v[i] : 0) - (i >= window ? v[i - window] : 0);
  }
  running = window_sums.head(window - 1).sum();
  for (Index i = 0; i < n; ++i) {
    running += window_sums[i + window - 1] - (i ? window_sums[i - 1] : 0);
    result[i] = running - window * v[i];
  }
  return result;
}

// The mean of T for independent errors of these variances S, projected off U:
// tr(U'WU U'SU) - 2 tr(U'SWU).
double projected_mean(const Matrix& removed, const Vector& variances, Index window) {
  Matrix spread(removed.rows(), removed.cols());
  for (Index k = 0; k < removed.cols(); ++k) spread.col(k) = neighbour_sums(removed.col(k), window);
  const Matrix weighted = variances.asDiagonal() * removed;
  const Matrix form = cross(removed, spread), covariance = cross(removed, weighted);
  return form.cwiseProduct(covariance).sum() - 2 * weighted.cwiseProduct(spread).sum();
}

}  // namespace

Calibrated sign_flip_test(const Vector& residuals, const Matrix& removed, Index window) {
  const Index n = residuals.size();
  const Vector e = residuals.normalized();
  const Vector squares = e.array().square();
  const double freedom = n - removed.squaredNorm();
  const double statistic =
      e.dot(neighbour_sums(e, window)) - projected_mean(removed, squares * (n / freedom), window);

  // variance = 2 sum of w_ij^2 e_i^2 e_j^2, and third = 8 sum of w_ij w_jk w_ki e_i^2 e_j^2 e_k^2.
  // For i < j < k at gaps a and b, w_ik = p - a - b, so a double running sum over b serves every a.
  Vector ramp(window);
  double variance = 0, third = 0;
  for (Index j = 0; j < n; ++j) {
    if (j % 1024 == 1023) checkpoint();
    double running = 0, pairs = 0, triples = 0;
    ramp[0] = 0;
    for (Index b = 1; b < window; ++b) {
      const double term = j + b < n ? (window - b) * squares[j + b] : 0;
      pairs += (window - b) * term;
      ramp[b] = ramp[b - 1] + (running += term);
    }
    for (Index a = 1; a < window && a <= j; ++a)
      triples += (window - a) * squares[j - a] * ramp[window - a - 1];
    variance += 4 * squares[j] * pairs;
    third += 48 * squares[j] * triples;
  }
  if (!(variance > 0)) return {0, 0};
  const double z = statistic / std::sqrt(variance);
  return {log_skewed_tail(z, third / (variance * std::sqrt(variance))), z};
}

}  // namespace npmc
