#include "engine/directions/nuisance.hpp"

#include "support/linalg.hpp"

namespace npmc {

// A column that keeps less of its squared length than this adds nothing.
constexpr double kLeastNewShare = 1e-7;
// Nor does one whose new part needs a larger coefficient on some column, as the fine waves along a
// heap of ties do. Rounding errors grow with its square, and would decide the direction.
constexpr double kMostCoefficient = 1e6;

Whitening whitening_of(Matrix gram, VectorView lengths) {
  const Vector scales = (lengths.array() > 0).select(lengths.cwiseInverse(), 0);
  for (Index k = 0; k < scales.size(); ++k) gram.row(k) *= scales[k], gram.col(k) *= scales[k];
  for (;;) {
    const OrderedCholesky factor(gram, 0, kLeastNewShare);
    Matrix whitening = factor.unwhiten(Matrix::Identity(factor.rank(), factor.rank()));
    double largest = 0;
    Index k = 0;
    for (; k < factor.rank() && largest < kMostCoefficient; ++k)
      largest = std::max(largest, whitening.col(k).cwiseAbs().maxCoeff());
    if (largest < kMostCoefficient)
      return {scales.asDiagonal() * whitening, factor.kept(), largest};
    gram(factor.kept()[k - 1], factor.kept()[k - 1]) = 0;
  }
}

Vector probed_leverages(const Nuisance& nuisance, Index rows, Index probes, const Indices& units) {
  Vector sizes =
      Vector::Zero(units.empty() ? 0 : *std::max_element(units.begin(), units.end()) + 1);
  for (const Index unit : units) ++sizes[unit];
  const Blockwise signs{rows, probes, [&](Index first, Block block) {
                          for (Index i = 0; i < block.rows(); ++i) {
                            const Index unit = units.empty() ? first + i : units[first + i];
                            const double size = units.empty() ? 1 : 1 / std::sqrt(sizes[unit]);
                            const std::uint64_t bits = scattered_bits(unit);
                            for (Index k = 0; k < probes; ++k)
                              block(i, k) = size * sign_of(bits, k);
                          }
                        }};
  const Blockwise left = nuisance.left_of(signs);
  const auto share_of = [](const Matrix& all, const Matrix& kept) {
    Eigen::ArrayXd taken = Eigen::ArrayXd::Zero(all.rows()), rest = taken;
    for (Index k = 0; k < all.cols(); ++k)
      taken += (all.col(k) - kept.col(k)).array().square(), rest += kept.col(k).array().square();
    return Vector(taken / (taken + rest));
  };
  if (units.empty()) {
    Vector found(rows);
    for_each_block(rows, 10.0 * probes, [&](Index first, Index size) {
      found.segment(first, size) = share_of(signs.block(first, size), left.block(first, size));
    });
    return found;
  }
  Matrix all = Matrix::Zero(sizes.size(), probes), kept = all;
  for (Index first = 0; first < rows; first += kBlockRows) {
    checkpoint();
    const Index size = std::min(kBlockRows, rows - first);
    const Matrix own = signs.block(first, size), rest = left.block(first, size);
    for (Index k = 0; k < probes; ++k) {
      for (Index i = 0; i < size; ++i)
        all(units[first + i], k) += own(i, k), kept(units[first + i], k) += rest(i, k);
    }
  }
  return share_of(all, kept);
}

}  // namespace npmc
