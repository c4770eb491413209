#include "support/tall.hpp"

#include "support/parallel.hpp"
#include "support/prefetch.hpp"

namespace npmc {
namespace {

// A tile is a whole number of register blocks, and a few hundred of its columns fit the cache.
constexpr Index kTallTile = 240, kTallParts = 8, kTilesPerTask = 16;

double multiply_cost(MatrixView a, MatrixView b) { return 0.1 * a.size() * (b.cols() + 3); }

// Adds the products of four columns of a from i on with kWide columns of b from j on.
template <int kWide>
void add_dots(const MatrixView& a, const MatrixView& b, Index first, Index last, Index i, Index j,
              Eigen::Ref<Matrix>& sums) {
  const double *left[4], *right[kWide];
  for (int p = 0; p < 4; ++p) left[p] = a.col(std::min(i + p, a.cols() - 1)).data();
  for (int q = 0; q < kWide; ++q) right[q] = b.col(j + q).data();
  Pack totals[4 * kWide];
  NPMC_UNROLL
  for (int k = 0; k < 4 * kWide; ++k) totals[k] = 0.0;
  // Each pass over these columns fetches one of the next four.
  const Index turn = j / 3 % 4, ahead = i + 4 + turn < a.cols()
                                            ? (i + 4 + turn) * a.outerStride()
                                            : turn * a.outerStride() + last - first;
  Index row = first;
  for (; row + Pack::kSize <= last; row += Pack::kSize) {
    if constexpr (kWide > 1) fetch_ahead(a.data(), ahead + row);
    Pack others[kWide];
    NPMC_UNROLL
    for (int q = 0; q < kWide; ++q) others[q] = Pack::load(right[q] + row);
    NPMC_UNROLL
    for (int p = 0; p < 4; ++p) {
      const Pack own = Pack::load(left[p] + row);
      NPMC_UNROLL
      for (int q = 0; q < kWide; ++q)
        totals[4 * q + p] = mul_add(own, others[q], totals[4 * q + p]);
    }
  }
  double dots[4 * kWide];
  NPMC_UNROLL
  for (int k = 0; k < 4 * kWide; k += Pack::kSize) lane_sums(totals + k).store(dots + k);
  for (; row < last; ++row) {
    for (int k = 0; k < 4 * kWide; ++k) dots[k] += left[k % 4][row] * right[k / 4][row];
  }
  NPMC_UNROLL
  for (int q = 0; q < kWide; ++q) {
    if (i + 4 <= a.cols()) {
      Eigen::Vector4d::Map(&sums(i, j + q)) += Eigen::Vector4d::Map(dots + 4 * q);
    } else {
      for (Index p = 0; i + p < a.cols(); ++p) sums(i + p, j + q) += dots[4 * q + p];
    }
  }
}

void add_cross(const MatrixView& a, const MatrixView& b, Index first, Index last,
               Eigen::Ref<Matrix> sums, bool is_symmetric) {
  for (Index i = 0; i < a.cols(); i += 4) {
    const Index end = is_symmetric ? std::min(round_up(i + 4, 3), b.cols()) : b.cols();
    Index j = 0;
    for (; j + 3 <= end; j += 3) add_dots<3>(a, b, first, last, i, j, sums);
    if (j + 2 == end) add_dots<2>(a, b, first, last, i, j, sums);
    if (j + 1 == end) add_dots<1>(a, b, first, last, i, j, sums);
  }
}

// Adds a b to kWide columns of `out` from j on.
template <int kWide>
void add_columns(const MatrixView& a, const MatrixView& b, Index j, Eigen::Ref<Matrix>& out) {
  const double* factors[kWide];
  Index depth = 0;
  for (int q = 0; q < kWide; ++q) {
    factors[q] = b.col(j + q).data();
    for (Index k = depth; k < b.rows(); ++k) depth = factors[q][k] != 0 ? k + 1 : depth;
  }
  if (depth == 0) return;  // `a` may then be empty, with no address to count from
  const Index stride = a.outerStride();
  Index row = 0;
  for (; row + kProductRows <= a.rows(); row += kProductRows) {
    Pack totals[3 * kWide];
    NPMC_UNROLL
    for (int k = 0; k < 3 * kWide; ++k)
      totals[k] = Pack::load(&out(row + k % 3 * Pack::kSize, j + k / 3));
    const double* from = a.data() + row;
    for (Index k = 0; k < depth; ++k, from += stride) {
      const Pack own[] = {Pack::load(from), Pack::load(from + Pack::kSize),
                          Pack::load(from + 2 * Pack::kSize)};
      NPMC_UNROLL
      for (int q = 0; q < kWide; ++q) {
        const Pack factor = factors[q][k];
        NPMC_UNROLL
        for (int p = 0; p < 3; ++p) totals[3 * q + p] = mul_add(own[p], factor, totals[3 * q + p]);
      }
    }
    NPMC_UNROLL
    for (int k = 0; k < 3 * kWide; ++k) totals[k].store(&out(row + k % 3 * Pack::kSize, j + k / 3));
  }
  for (; row < a.rows(); ++row) {
    for (int q = 0; q < kWide; ++q) {
      for (Index k = 0; k < depth; ++k) out(row, j + q) += a(row, k) * factors[q][k];
    }
  }
}

// Calls visit(tile, first row, rows), with the tile of a copied to where it is compact.
void for_each_tile(MatrixView a, double cost,
                   const std::function<void(const MatrixView&, Index, Index)>& visit) {
  parallel_spans(a.rows(), kTallTile * kTilesPerTask, cost, [&](Index first, Index last) {
    Matrix tile;
    for (; first < last; first += kTallTile) {
      tile = a.middleRows(first, std::min(kTallTile, last - first));
      visit(tile, first, tile.rows());
    }
  });
}

Matrix cross_on_threads(const MatrixView& a, const MatrixView& b, bool is_symmetric) {
  const Index span = kTallTile * kTilesPerTask, spans = ceil_div(a.rows(), span);
  // With few columns in b nothing is read twice, and long runs suit the memory better.
  const Index step = b.cols() <= 3 ? span : 2 * kTallTile;
  std::vector<Matrix> parts(std::clamp<Index>(spans, 1, kTallParts),
                            Matrix::Zero(a.cols(), b.cols()));
  parallel_for(length(parts), multiply_cost(a, b), [&](Index part) {
    for (Index start = part * span; start < a.rows(); start += length(parts) * span) {
      if (spans > kTallParts) checkpoint();
      for (Index first = start; first < std::min(start + span, a.rows()); first += step)
        add_cross(a, b, first, std::min(first + step, a.rows()), parts[part], is_symmetric);
    }
  });
  Matrix& total = parts[0];
  for (Index part = 1; part < length(parts); ++part) total += parts[part];
  for (Index j = 0; j < total.cols() && is_symmetric; ++j) {
    for (Index i = 0; i < j; ++i) total(i, j) = total(j, i);
  }
  return std::move(total);
}

}  // namespace

Matrix tall_cross(MatrixView a, MatrixView b) {
  return cross_on_threads(a, b, a.data() == b.data() && a.cols() == b.cols());
}

Matrix symmetric_cross(MatrixView a, MatrixView b) { return cross_on_threads(a, b, true); }

void add_small_cross(const MatrixView& a, const MatrixView& b, Eigen::Ref<Matrix> sums,
                     bool is_symmetric) {
  add_cross(a, b, 0, a.rows(), sums, is_symmetric);
}

void add_small_product(const MatrixView& a, const MatrixView& b, Eigen::Ref<Matrix> out) {
  Index j = 0;
  for (; j + 4 <= b.cols(); j += 4) add_columns<4>(a, b, j, out);
  for (; j < b.cols(); ++j) add_columns<1>(a, b, j, out);
}

void add_tall_product(MatrixView a, MatrixView b, Eigen::Ref<Matrix> out) {
  if (b.cols() <= 2) {
    // Nothing is read twice, so long runs of a few columns suit the memory better than tiles.
    return parallel_spans(
        a.rows(), kTallTile * kTilesPerTask, multiply_cost(a, b), [&](Index first, Index last) {
          for (Index k = 0; k < a.cols(); k += 6) {
            const Index depth = std::min<Index>(6, a.cols() - k);
            add_small_product(a.block(first, k, last - first, depth), b.middleRows(k, depth),
                              out.middleRows(first, last - first));
          }
        });
  }
  for_each_tile(a, multiply_cost(a, b), [&](const MatrixView& tile, Index first, Index rows) {
    add_small_product(tile, b, out.middleRows(first, rows));
  });
}

void multiply_in_place(Matrix& a, const Matrix& b) {
  for_each_tile(a, multiply_cost(a, b), [&](const MatrixView& tile, Index first, Index rows) {
    auto out = a.block(first, 0, rows, b.cols());
    out.setZero();
    add_small_product(tile, b, out);
  });
  if (b.cols() < a.cols()) a.conservativeResize(Eigen::NoChange, b.cols());
}

}  // namespace npmc
