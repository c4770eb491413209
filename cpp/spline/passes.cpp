#include "spline/passes.hpp"

#include "spline/sparse_effect.hpp"
#include "support/linalg.hpp"
#include "support/parallel.hpp"
#include "support/simd.hpp"

namespace npmc {
namespace {

constexpr Index kSplineTile = 256;
// From this many outputs on, sparse effects are evaluated along them, a row at a time.
constexpr Index kManyOutputs = 8;
// How many cross-products the parts of a threaded sum may hold between them.
constexpr Index kMaxPartEntries = 1 << 23;

// Whether the sparse basis makes the cross-products cheaper. The costs are in multiply-adds.
bool sparse_is_cheaper(const SplineBasis& basis, const Matrix& weights, double rows) {
  double mains = 0, dense_groups = 0;
  for (Index g = 0; g < weights.cols(); ++g) {
    bool is_dense = false;
    for (Index c = 0; c < weights.rows(); ++c) {
      if (weights(c, g) == 0) continue;
      mains += basis.is_main_effect(c);
      is_dense |= !basis.is_main_effect(c);
    }
    dense_groups += is_dense;
  }
  const double q = basis.knots(), groups = weights.cols(), dense = dense_groups * q;
  const double saved = (square(groups * q) - square(dense) + (groups * q - dense) * q) / 2;
  const double per_row = mains * (200 + 20 * mains + 15 * dense);
  const double once = mains * q * q * q * (2 + mains + dense_groups + groups);
  return mains * q <= kMaxSplineWidth && rows * per_row + once < rows * (saved + 8 * mains * q);
}

// Adds a b' to four columns, for `count` entries of a in whole packs.
NPMC_INLINE void add_outer(const double* a, Index count, const double* b, double* out,
                           Index stride) {
  const Pack factors[] = {b[0], b[1], b[2], b[3]};
  for (Index j = 0; j < count; j += Pack::kSize) {
    const Pack values = Pack::load(a + j);
    NPMC_UNROLL
    for (int k = 0; k < 4; ++k) {
      double* to = out + k * stride + j;
      mul_add(values, factors[k], Pack::load(to)).store(to);
    }
  }
}

// Sums the products of the raw columns
//   [parametric, dense groups, y, each sparse effect's remainder, each one's functions],
// which a linear map then turns into those of Z.
class CrossProducts {
 public:
  CrossProducts(const SplineBasis& basis, const Matrix& weights, const Matrix& whitening,
                Index rows)
      : basis_(basis),
        weights_(weights),
        whitening_(whitening),
        m_(length(basis.parametric())),
        q_(whitening.rows()) {
    if (sparse_is_cheaper(basis, weights, rows)) effects_ = SparseEffect::all_of(basis, weights);
    Matrix rest = weights;
    for (const SparseEffect& effect : effects_) rest.row(effect.component()).setZero();
    for (Index g = 0; g < rest.cols(); ++g) {
      if (!rest.col(g).isZero(0)) dense_groups_.push_back(g);
    }
    dense_weights_ = take_columns(rest, dense_groups_);
    response_ = m_ + length(dense_groups_) * q_;
    starts_ = {response_ + 1 + length(effects_)};
    for (const SparseEffect& effect : effects_) starts_.push_back(starts_.back() + effect.size());
  }

  Matrix sum(MatrixView x, VectorView y, const Vector& roots, SparseSums& kept) const {
    if (effects_.empty()) return raw_sums(x, y, roots);
    Indices components;
    for (const SparseEffect& effect : effects_) components.push_back(effect.component());
    if (!dense_groups_.empty()) components.clear();
    if (components.empty() || components != kept.components)
      kept = {components, raw_sums(x, y, roots)};
    std::vector<Matrix> maps(effects_.size());
    parallel_for(length(maps), 0.1 * length(maps) * q_ * q_ * q_,
                 [&](Index e) { maps[e] = product(effects_[e].coefficients(), whitening_); });
    return mapped(mapped(kept.sums, maps).transpose(), maps);
  }

 private:
  Matrix raw_sums(MatrixView x, VectorView y, const Vector& roots) const {
    const Index n = x.rows(), width = starts_.back(), tiles = ceil_div(n, kSplineTile);
    std::vector<Matrix> parts(
        std::clamp<Index>(std::min(tiles / 4, kMaxPartEntries / square(width)), 1, 8));
    const double cost = n * (0.05 * square(starts_[0]) + 30 * length(effects_));
    parallel_for(length(parts), cost, [&](Index part) {
      parts[part].setZero(width, width);
      for (Index tile = part; tile < tiles; tile += length(parts)) {
        checkpoint();
        const Index first = tile * kSplineTile, rows = std::min(kSplineTile, n - first);
        add_tile(basis_.encode(x.middleRows(first, rows)), y.segment(first, rows),
                 roots.size() ? &roots[first] : nullptr, parts[part]);
      }
    });
    Matrix& total = parts[0];
    for (Index part = 1; part < length(parts); ++part) total += parts[part];
    if (effects_.empty()) return std::move(total);

    for (Index j = 0; j < width; ++j) {
      for (Index i = 0; i < j; ++i)
        (j < starts_[0] ? total(i, j) : total(j, i)) = j < starts_[0] ? total(j, i) : total(i, j);
    }
    return std::move(total);
  }

  // Adds to the lower triangle among the dense columns, and to the upper one elsewhere.
  void add_tile(const Matrix& encoded, VectorView y, const double* roots, Matrix& sums) const {
    const Index rows = y.size(), dense = starts_[0], count = length(effects_);
    Matrix design(rows, dense), kernels(rows, dense_weights_.cols() * q_);
    basis_.fill_parametric(encoded, design.leftCols(m_));
    if (kernels.size()) basis_.fill_kernels(encoded, dense_weights_, kernels);
    for (Index g = 0; g < dense_weights_.cols(); ++g) {
      design.middleCols(m_ + g * q_, q_).noalias() =
          kernels.middleCols(g * q_, q_) * whitening_.triangularView<Eigen::Upper>();
    }
    design.col(response_) = y;
    std::vector<SparseEffect::Row> located(count * rows);
    for (Index e = 0; e < count; ++e) {
      effects_[e].locate(encoded, &located[e * rows]);
      for (Index i = 0; i < rows; ++i)
        design(i, response_ + 1 + e) = located[e * rows + i].remainder;
    }
    for (Index i = 0; i < rows && roots; ++i) {
      design.row(i) *= roots[i];
      for (Index e = 0; e < count; ++e) {
        for (double& value : located[e * rows + i].values) value *= roots[i];
      }
    }
    add_gram(design, sums.topLeftCorner(dense, dense));
    if (count == 0) return;

    // One block of the sums at a time, so that it stays in the nearest cache.
    const Index stride = sums.outerStride(), padded = round_up(dense, Pack::kSize);
    Matrix by_row = Matrix::Zero(padded, rows);
    by_row.topRows(dense) = design.transpose();
    for (Index e = 0; e < count; ++e) {
      const SparseEffect::Row* own = &located[e * rows];
      double* const columns = &sums(0, starts_[e]);
      // The padding adds zeros to the functions' own rows, of which there are at least four.
      for (Index i = 0; i < rows; ++i)
        add_outer(&by_row(0, i), padded, own[i].values, columns + own[i].first * stride, stride);
      for (Index f = 0; f <= e; ++f) {
        const SparseEffect::Row* other = &located[f * rows];
        for (Index i = 0; i < rows; ++i) {
          add_outer(other[i].values, 4, own[i].values,
                    columns + own[i].first * stride + starts_[f] + other[i].first, stride);
        }
      }
    }
  }

  // A matrix with the raw columns, as one with the columns of Z.
  Matrix mapped(const Matrix& raw, const std::vector<Matrix>& maps) const {
    Matrix result = Matrix::Zero(raw.rows(), m_ + weights_.cols() * q_ + 1);
    result.leftCols(m_) = raw.leftCols(m_);
    result.rightCols(1) = raw.col(response_);
    for (Index k = 0; k < length(dense_groups_); ++k)
      result.middleCols(m_ + dense_groups_[k] * q_, q_) = raw.middleCols(m_ + k * q_, q_);
    const double cost = 0.1 * raw.size() * q_;
    parallel_spans(raw.rows(), kSplineTile, cost, [&](Index first, Index last) {
      for (Index e = 0; e < length(effects_); ++e) {
        checkpoint();
        const Index size = effects_[e].size(), rows = last - first;
        Matrix functions(rows, size + 1);
        functions.leftCols(size) = raw.block(first, starts_[e], rows, size);
        functions.col(size) = raw.col(response_ + 1 + e).segment(first, rows);
        const Matrix kernels = product(functions, maps[e]);
        for (Index g = 0; g < weights_.cols(); ++g) {
          if (const double weight = weights_(effects_[e].component(), g))
            result.block(first, m_ + g * q_, rows, q_) += weight * kernels;
        }
      }
    });
    return result;
  }

  const SplineBasis& basis_;
  const Matrix &weights_, &whitening_;
  Index m_, q_, response_;
  std::vector<SparseEffect> effects_;
  Indices dense_groups_;
  Matrix dense_weights_;
  Indices starts_;  // of each effect's functions among the raw columns, then their end
};

}  // namespace

Matrix cross_products(const SplineBasis& basis, const Matrix& weights, const Matrix& whitening,
                      MatrixView x, VectorView y, const Vector& roots, SparseSums& kept) {
  return CrossProducts(basis, weights, whitening, x.rows()).sum(x, y, roots, kept);
}

Matrix combine_columns(const SplineBasis& basis, const Vector& theta, const Matrix& parametric,
                       const Matrix& kernel, MatrixView x) {
  const Index outputs = kernel.cols();
  Matrix rest = theta, result(x.rows(), outputs);
  std::vector<SparseEffect> effects;
  if (x.rows() > 16 * basis.knots()) effects = SparseEffect::all_of(basis, rest);
  std::vector<Matrix> maps;
  for (const SparseEffect& effect : effects) {
    maps.push_back(theta[effect.component()] * product(effect.coefficients(), kernel));
    if (outputs >= kManyOutputs) maps.back() = Matrix(maps.back().transpose());
    rest(effect.component(), 0) = 0;
  }
  const double cost = 1.0 * x.rows() * (basis.knots() * theta.size() + parametric.size());
  parallel_spans(x.rows(), kSplineTile, cost, [&](Index first, Index last) {
    const Matrix encoded = basis.encode(x.middleRows(first, last - first));
    Matrix design(last - first, parametric.rows());
    basis.fill_parametric(encoded, design);
    Matrix values = product(design, parametric);
    const bool is_sparse = !effects.empty() && basis.is_inside(encoded);
    if (const Matrix dense = is_sparse ? rest : Matrix(theta); !dense.isZero(0)) {
      design.resize(last - first, basis.knots());
      basis.fill_kernels(encoded, dense, design);
      values += product(design, kernel);
    }
    SparseEffect::Row rows[kSplineTile];
    Matrix by_row = Matrix::Zero(outputs, is_sparse && outputs >= kManyOutputs ? values.rows() : 0);
    for (Index e = 0; e < length(effects) && is_sparse; ++e) {
      effects[e].locate(encoded, rows);
      for (Index i = 0; i < by_row.cols(); ++i) {
        const double *a = rows[i].values, *b = &maps[e](0, rows[i].first),
                     *extra = &maps[e](0, effects[e].size());
        const double a0 = a[0], a1 = a[1], a2 = a[2], a3 = a[3], remainder = rows[i].remainder;
        double* to = &by_row(0, i);
        for (Index j = 0; j < outputs; ++j) {
          to[j] += (a0 * b[j] + a1 * b[j + outputs]) +
                   (a2 * b[j + 2 * outputs] + a3 * b[j + 3 * outputs]) + extra[j] * remainder;
        }
      }
      for (Index j = 0; j < outputs && outputs < kManyOutputs; ++j) {
        const double *map = &maps[e](0, j), remainder = map[effects[e].size()];
        for (Index i = 0; i < values.rows(); ++i) {
          const double *a = rows[i].values, *b = map + rows[i].first;
          values(i, j) += (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3]) +
                          remainder * rows[i].remainder;
        }
      }
    }
    if (by_row.size()) values += by_row.transpose();
    result.middleRows(first, last - first) = values;
  });
  return result;
}

}  // namespace npmc
