// Gaussian weights between all pairs of rows, a tile at a time. Shared by MEKRO and HSIC.
#pragma once

#include "support/parallel.hpp"
#include "support/simd.hpp"

namespace npmc {

// Rows between which the weight is exp(-sum over columns of a distance). For a continuous column
// that is (scale * difference)^2. For a column of integer codes it is scale^2 where they differ.
class GaussianPairs {
 public:
  static constexpr Index kTile = 128;
  // Weights from Pack::kSize consecutive rows to the rows of one tile.
  using Block = double[Pack::kSize][kTile];

  GaussianPairs(MatrixView x, const Indices& columns, VectorView scales,
                const std::vector<bool>& categorical)
      : rows_(x.rows()),
        z_(Matrix::Zero(round_up(rows_, Pack::kSize), length(columns))),
        caps_(length(columns)) {
    for (Index j = 0; j < z_.cols(); ++j) {
      z_.col(j).head(rows_) = x.col(columns[j]) * scales[j];
      caps_[j] = categorical[columns[j]] ? square(scales[j]) : kInfinity;
    }
  }

  Index rows() const { return rows_; }
  Index padded_rows() const { return z_.rows(); }
  Index columns() const { return z_.cols(); }
  const double* column(Index j) const { return z_.data() + j * z_.rows(); }
  // The largest distance that column j can give.
  double cap(Index j) const { return caps_[j]; }

  // The upper triangle is cut into tiles of columns, dealt in turn to this many parts.
  Index parts() const { return rows_ < 1024 ? 1 : 8; }

  // Calls visit(row, first, count) for each block of one part: rows from `row`, against `count`
  // rows from `first`. Together the blocks cover once each pair i < k with i below `leading`.
  template <class Visit>
  void for_each_block(Index part, Index leading, const Visit& visit) const {
    for (Index start = part * kTile; start < rows_; start += parts() * kTile) {
      const Index end = std::min(start + kTile, padded_rows());
      for (Index row = 0; row < std::min(end, leading); row += Pack::kSize) {
        if (row % 4096 == 0 && rows_ * columns() > 4096) checkpoint();
        const Index first = std::max(start, row);
        visit(row, first, end - first);
      }
    }
  }

  // Writes weight - shift for the pairs i < k of a block, and 0 for the others.
  void fill(Index row, Index first, Index count, double shift, Block& block) const {
    for (Index k = 0; k < count; k += Pack::kSize) {
      Pack exponents[Pack::kSize];
      for (Pack& each : exponents) each = 0.0;
      for (Index j = 0; j < columns(); ++j) {
        const double* z = column(j);
        const Pack others = Pack::load(z + first + k);
        if (caps_[j] == kInfinity) {
          NPMC_UNROLL
          for (int r = 0; r < Pack::kSize; ++r) {
            const Pack difference = others - z[row + r];
            exponents[r] = mul_add(difference, difference, exponents[r]);
          }
        } else {
          NPMC_UNROLL
          for (int r = 0; r < Pack::kSize; ++r)
            exponents[r] += min(square(others - z[row + r]), caps_[j]);
        }
      }
      NPMC_UNROLL
      for (int r = 0; r < Pack::kSize; ++r) exponents[r].store(&block[r][k]);
    }
    for (int r = 0; r < Pack::kSize; ++r) {
      double* weights = block[r];
      for (Index k = 0; k < count; k += Pack::kSize)
        (decay(Pack::load(weights + k)) - shift).store(weights + k);
      if (first == row) std::fill_n(weights, r + 1, 0.0);
      for (Index k = std::max<Index>(0, rows_ - first); k < count; ++k) weights[k] = 0;
    }
  }

 private:
  Index rows_;
  Matrix z_;
  Vector caps_;
};

// Adds the sum of each pack's lanes to consecutive doubles.
NPMC_INLINE void add_lane_sums(Pack* packs, double* to) {
  (Pack::load(to) + lane_sums(packs)).store(to);
}

}  // namespace npmc
