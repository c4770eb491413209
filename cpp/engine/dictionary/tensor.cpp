#include "engine/dictionary/tensor.hpp"

namespace npmc {
namespace {

// So many packs of one row stay in registers.
constexpr int kRowPacks = 8;

// Calls visit(packs, first) for runs of whole packs that cover `count` values.
template <int kPacks = kRowPacks, class Visit>
void in_runs(Index count, const Visit& visit, Index first = 0) {
  for (; count - first >= kPacks * Pack::kSize; first += kPacks * Pack::kSize)
    visit(std::integral_constant<int, kPacks>(), first);
  if constexpr (kPacks > 1) in_runs<kPacks - 1>(count, visit, first);
}

// to(j, i) = from(i, j), or with kSubtracts to(j, i) -= from(i, j), over the part that both have.
template <bool kSubtracts>
void turn(MatrixView from, Block to) {
  const Index rows = std::min(from.rows(), to.cols()), cols = std::min(from.cols(), to.rows());
  const Index whole_rows = rows - rows % Pack::kSize, whole_cols = cols - cols % Pack::kSize;
  for (Index j = 0; j < whole_cols; j += Pack::kSize) {
    for (Index i = 0; i < whole_rows; i += Pack::kSize) {
      Pack packs[Pack::kSize];
      NPMC_UNROLL
      for (int k = 0; k < Pack::kSize; ++k)
        packs[k] = Pack::load(from.data() + i + (j + k) * from.outerStride());
      transpose(packs);
      NPMC_UNROLL
      for (int k = 0; k < Pack::kSize; ++k) {
        double* target = &to(j, i + k);
        (kSubtracts ? Pack::load(target) - packs[k] : packs[k]).store(target);
      }
    }
  }
  const auto move = [&](Index i, Index j) {
    to(j, i) = kSubtracts ? to(j, i) - from(i, j) : from(i, j);
  };
  for (Index j = whole_cols; j < cols; ++j) {
    for (Index i = 0; i < whole_rows; ++i) move(i, j);
  }
  for (Index i = whole_rows; i < rows; ++i) {
    for (Index j = 0; j < cols; ++j) move(i, j);
  }
}

// An axis's one or two entries for some rows, one after the other.
void write_axis(const Margin& axis, Index first, Index rows, int offset, int* where,
                double* weights) {
  const double* values = axis.column->values + first;
  const std::uint16_t* bins = axis.column->bins.data() + first;
  if (axis.form == Margin::kLine) {
    std::fill_n(where, rows, offset);
    Eigen::ArrayXd::Map(weights, rows) =
        (Eigen::ArrayXd::Map(values, rows) - axis.column->mean) * axis.column->scale;
  } else if (axis.form == Margin::kLevels) {
    for (Index i = 0; i < rows; ++i) where[i] = offset + bins[i];
    std::fill_n(weights, rows, 1.0);
  } else {
    const Margin::Piece* pieces = axis.pieces.data();
    const std::uint16_t* piece_of = axis.piece_of.data();
    for (Index i = 0; i < rows; ++i) {
      const int j = piece_of[bins[i]];
      where[i] = offset + j, weights[rows + i] = (values[i] - pieces[j].start) * pieces[j].scale;
    }
    for (Index i = 0; i < rows; ++i) where[rows + i] = where[i] + 1;
    for (Index i = 0; i < rows; ++i) weights[i] = 1 - weights[rows + i];
  }
}

}  // namespace

Tensor::Key Tensor::key() const {
  Key ids{};
  for (Index k = 0; k < length(axes); ++k) ids[k] = axes[k]->id;
  return ids;
}

Index Tensor::size() const {
  Index count = 1;
  for (const Margin* axis : axes) count *= axis->size;
  return count;
}

Index Tensor::entries() const {
  Index count = 1;
  for (const Margin* axis : axes) count *= axis->entries();
  return count;
}

void SparseRows::add(const Tensor& term, Index start) {
  const Index rows = where_.rows();
  const auto offset = static_cast<int>(start);
  if (term.axes.empty()) where_.col(filled_).setConstant(offset), weights_.col(filled_).setOnes();
  Index count = 1;
  int stride = 1;
  for (const Margin* axis : term.axes) {
    if (axis == term.axes[0]) {
      write_axis(*axis, first_, rows, offset, &where_(0, filled_), &weights_(0, filled_));
    } else {
      int cells[2 * kBlockRows];
      double shares[2 * kBlockRows];
      write_axis(*axis, first_, rows, 0, cells, shares);
      // Backwards, so that each entry is read before it is overwritten.
      for (Index e = count * axis->entries() - 1; e >= 0; --e) {
        const Index from = filled_ + e % count, own = e / count * rows;
        where_.col(filled_ + e) =
            where_.col(from) + stride * Eigen::VectorXi::Map(cells + own, rows);
        weights_.col(filled_ + e) =
            weights_.col(from).cwiseProduct(Vector::Map(shares + own, rows));
      }
    }
    count *= axis->entries();
    stride *= static_cast<int>(axis->size);
  }
  row_weights_.scale(first_, weights_.middleCols(filled_, count));
  filled_ += count;
}

void SparseRows::add_to(Matrix& sums, MatrixView values) const {
  const Index rows = where_.rows(), width = sums.rows(), entries = filled_;
  const int* where = where_.data();
  const double* weights = weights_.data();
  if (width == 1) {
    double* to = sums.data();
    for (Index i = 0; i < rows; ++i) {
      const double value = values(i, 0);
      for (Index e = i; e < rows * entries; e += rows) to[where[e]] += weights[e] * value;
    }
    return;
  }
  Matrix turned(width, rows);
  turned.bottomRows(width - values.cols()).setZero();
  turn<false>(values, turned);
  in_runs(width, [&](auto packs, Index first) {
    constexpr int kPacks = decltype(packs)::value;
    double* const base = sums.data() + first;
    const double* row = turned.data() + first;
    const Index step = width, count = rows, end = rows * entries;
    const int* const places = where;
    const double* const factors = weights;
    for (Index i = 0; i < count; ++i, row += step) {
      Pack own[kPacks];
      NPMC_UNROLL
      for (int p = 0; p < kPacks; ++p) own[p] = Pack::load(row + p * Pack::kSize);
      for (Index e = i; e < end; e += count) {
        double* to = base + places[e] * step;
        const Pack weight = factors[e];
        NPMC_UNROLL
        for (int p = 0; p < kPacks; ++p)
          mul_add(own[p], weight, Pack::load(to + p * Pack::kSize)).store(to + p * Pack::kSize);
      }
    }
  });
}

void SparseRows::subtract(const Matrix& coefficients, Block values) const {
  const Index rows = where_.rows(), width = coefficients.rows(), entries = filled_;
  const int* where = where_.data();
  const double* weights = weights_.data();
  if (width == 1) {
    const double* from = coefficients.data();
    double* to = values.data();
    for (Index e = 0; e < entries; ++e, where += rows, weights += rows) {
      for (Index i = 0; i < rows; ++i) to[i] -= weights[i] * from[where[i]];
    }
    return;
  }
  Matrix turned(width, rows);
  in_runs(width, [&](auto packs, Index first) {
    constexpr int kPacks = decltype(packs)::value;
    for (Index i = 0; i < rows; ++i) {
      Pack totals[kPacks];
      NPMC_UNROLL
      for (int p = 0; p < kPacks; ++p) totals[p] = 0.0;
      for (Index e = i; e < rows * entries; e += rows) {
        const double* from = coefficients.data() + where[e] * width + first;
        const Pack weight = weights[e];
        NPMC_UNROLL
        for (int p = 0; p < kPacks; ++p)
          totals[p] = mul_add(Pack::load(from + p * Pack::kSize), weight, totals[p]);
      }
      NPMC_UNROLL
      for (int p = 0; p < kPacks; ++p) totals[p].store(&turned(first + p * Pack::kSize, i));
    }
  });
  turn<true>(turned, values);
}

void SparseRows::add_products(const SparseRows& other, Matrix& sums) const {
  // Row by row, so that the sums are the same either way round.
  const Index rows = where_.rows(), end = rows * filled_, other_end = rows * other.filled_,
              height = sums.rows();
  const int *where = where_.data(), *other_where = other.where_.data();
  const double *weights = weights_.data(), *other_weights = other.weights_.data();
  double* const base = sums.data();
  for (Index i = 0; i < rows; ++i) {
    for (Index f = i; f < other_end; f += rows) {
      double* to = base + other_where[f] * height;
      const double weight = other_weights[f];
      for (Index e = i; e < end; e += rows) to[where[e]] += weights[e] * weight;
    }
  }
}

}  // namespace npmc
