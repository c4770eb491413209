#include "hsic/pairs.hpp"

#include <numeric>

#include "support/gaussian_pairs.hpp"

namespace npmc {
namespace {

// One side's Gram matrix, less a constant. Centring removes any constant, and one near the mean
// entry spares the sums most of their cancellation.
struct ShiftedGram {
  explicit ShiftedGram(const KernelSample& sample) : pairs(all_columns(sample)) {
    const Index n = pairs.rows(), probes = std::min<Index>(n, 32);
    for (Index probe = 0; probe < probes; ++probe) {
      const Index i = probe * n / probes, k = (i + n / 3 + probe) % n;
      double exponent = 0;
      for (Index j = 0; j < pairs.columns(); ++j) {
        exponent += std::min(square(pairs.column(j)[i] - pairs.column(j)[k]), pairs.cap(j));
      }
      shift += std::exp(-exponent);
    }
    shift /= probes;
  }

  static GaussianPairs all_columns(const KernelSample& sample) {
    Indices columns(sample.x.cols());
    std::iota(columns.begin(), columns.end(), 0);
    return GaussianPairs(sample.x, columns, Vector::Ones(sample.x.cols()), sample.categorical);
  }

  GaussianPairs pairs;
  double shift = 0;
};

}  // namespace

double hsic_by_pairs(const KernelSample& first, const KernelSample& second) {
  const ShiftedGram a(first), b(second);
  const Index n = a.pairs.rows();
  // Per row: its sums in each Gram matrix off the diagonal, and its part of their inner product.
  std::vector<Matrix> parts(a.pairs.parts());
  parallel_for(length(parts), square<double>(n) * (1 + 0.1 * first.x.cols()), [&](Index part) {
    Matrix& sums = parts[part];
    sums.setZero(a.pairs.padded_rows(), 3);
    GaussianPairs::Block in_a, in_b;
    a.pairs.for_each_block(part, n, [&](Index row, Index start, Index count) {
      a.pairs.fill(row, start, count, a.shift, in_a);
      b.pairs.fill(row, start, count, b.shift, in_b);
      Pack totals[3][Pack::kSize];
      for (auto& kind : totals) std::fill_n(kind, Pack::kSize, 0.0);
      for (Index k = 0; k < count; k += Pack::kSize) {
        double *column_a = &sums(start + k, 0), *column_b = &sums(start + k, 1);
        Pack down_a = Pack::load(column_a), down_b = Pack::load(column_b);
        NPMC_UNROLL
        for (int r = 0; r < Pack::kSize; ++r) {
          const Pack from_a = Pack::load(&in_a[r][k]), from_b = Pack::load(&in_b[r][k]);
          totals[0][r] += from_a;
          totals[1][r] += from_b;
          totals[2][r] = mul_add(from_a, from_b, totals[2][r]);
          down_a += from_a;
          down_b += from_b;
        }
        down_a.store(column_a);
        down_b.store(column_b);
      }
      for (int kind = 0; kind < 3; ++kind) add_lane_sums(totals[kind], &sums(row, kind));
    });
  });
  for (Index part = 1; part < length(parts); ++part) parts[0] += parts[part];

  const Eigen::ArrayXd means_a = (parts[0].col(0).head(n).array() + (1 - a.shift)) / n;
  const Eigen::ArrayXd means_b = (parts[0].col(1).head(n).array() + (1 - b.shift)) / n;
  const double product = (2 * parts[0].col(2).head(n).mean() + (1 - a.shift) * (1 - b.shift)) / n;
  return std::max(0.0, product - 2 * (means_a * means_b).mean() + means_a.mean() * means_b.mean());
}

}  // namespace npmc
