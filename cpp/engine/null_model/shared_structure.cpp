#include "engine/null_model/shared_structure.hpp"

#include "support/distributions.hpp"
#include "support/parallel.hpp"

namespace npmc {
namespace {

// A row's kernel holds about so many others. Fewer are noisy, and more blur a wave.
constexpr double kNeighbours = 5;
// A kernel ends at this square of its width, before its products could turn denormal.
constexpr double kReach = 50;

// Gaussian in the ranks, with the width as a share of the rows. It pairs no rows of one cluster.
Matrix kernel_along(const Observations& sample, Index place, double width) {
  const Indices& ranks = sample.table.sorted(place).ranks;
  const Clusters& clusters = sample.clusters;
  const Index n = length(ranks);
  Vector at_gap = Vector::Zero(2 * n);
  for (Index gap = 0; gap < (sample.table.is_nominal(place) ? 1 : 2 * n); ++gap) {
    const double distance = square(gap / (2 * n * width));
    if (distance < kReach) at_gap[gap] = std::exp(-distance / 2);
  }
  return Matrix::NullaryExpr(n, n, [&](Index i, Index j) {
    const bool is_own = clusters.empty() ? i == j : clusters.of(i) == clusters.of(j);
    return is_own ? 0 : at_gap[std::abs(ranks[i] - ranks[j])];
  });
}

}  // namespace

double shared_structure(const Observations& sample, const Indices& places, const Vector& own,
                        const Matrix& others) {
  const double share = kNeighbours / own.size();
  std::vector<Matrix> alone, in_pairs;
  for (const Index place : places) {
    alone.push_back(kernel_along(sample, place, share / std::sqrt(2 * kPi)));
    in_pairs.push_back(kernel_along(sample, place, std::sqrt(share / (2 * kPi))));
  }
  double z = 0, count = 0;
  for (Index k = 0; k < others.cols(); ++k) {
    checkpoint();
    const auto other = others.col(k);
    if (other.squaredNorm() < 1e-10 * other.size()) continue;
    const double sign = own.dot(other) < 0 ? -1 : 1;
    const Matrix products = Matrix::NullaryExpr(own.size(), own.size(), [&](Index i, Index j) {
      return sign * (own[i] * other[j] + own[j] * other[i]);
    });
    // Each pair of rows is there twice.
    const auto look = [&](const auto& terms) {
      if (const double size = terms.norm(); size > 0)
        z = std::max(z, terms.sum() / (std::sqrt(2.0) * size));
      ++count;
    };
    for (Index a = 0; a < length(places); ++a) {
      look(products.cwiseProduct(alone[a]));
      for (Index b = 0; b < a; ++b)
        look(products.cwiseProduct(in_pairs[a]).cwiseProduct(in_pairs[b]));
    }
  }
  return z > 0 ? std::min(0.0, std::log(count) + std::log(normal_tail(z))) : 0;
}

}  // namespace npmc
