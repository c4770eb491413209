#include "localpoly/window/direct_fit.hpp"

#include "localpoly/window/window_edges.hpp"
#include "support/parallel.hpp"

namespace npmc {
namespace {

// lm drops a term when less than 1e-7 of its length is left after those before it.
constexpr double kRankTolerance = 1e-14;

}  // namespace

void DirectFit::gather(const std::vector<Axis>& axes, const std::vector<Span>& spans) {
  rows_.clear();
  weights_.clear();
  with_kernel(smoother_.kernel, [&](auto kernel) {
    constexpr Kernel kKernel = decltype(kernel)::value;
    constexpr bool kUnbounded = kKernel == Kernel::kGaussian;
    for (const Span& span : spans) {
      for (Index i = span.first; i < span.last; i += Pack::kSize) {
        ProductWeight<kKernel> product;
        for (Index j = 0; j < length(axes); ++j) product.add(Pack::load(&sample_.x(i, j)), axes[j]);
        double lanes[Pack::kSize];
        (kUnbounded ? product.exponent() : product.weight()).store(lanes);
        for (Index lane = 0; lane < std::min<Index>(Pack::kSize, span.last - i); ++lane) {
          if (kUnbounded ? lanes[lane] == kInfinity : lanes[lane] == 0) continue;
          rows_.push_back(i + lane);
          weights_.push_back(lanes[lane]);
        }
      }
    }
  });
  if (smoother_.kernel != Kernel::kGaussian || rows_.empty()) return;

  // Weights relative to the nearest row, so that a point far from the data still has a fit.
  const double nearest = *std::min_element(weights_.begin(), weights_.end());
  Index kept = 0;
  for (Index i = 0; i < length(rows_); ++i) {
    if (weights_[i] - nearest >= kMaxDecay) continue;
    rows_[kept] = rows_[i];
    weights_[kept++] = std::exp(nearest - weights_[i]);
  }
  rows_.resize(kept);
  weights_.resize(kept);
}

void DirectFit::build_design(const std::vector<Axis>& axes) {
  const Index n = length(rows_), columns = length(axes), terms = smoother_.terms(columns);
  const Index padded = round_up(n, Pack::kSize);
  if (design_.rows() < padded) design_.resize(std::max(padded, 2 * design_.rows()), terms + 2);
  scale_.setOnes(columns);
  if (smoother_.degree > 0) {
    for (Index j = 0; j < columns; ++j) {
      auto centred = design_.col(1 + j).head(n);
      for (Index i = 0; i < n; ++i) centred[i] = sample_.x(rows_[i], j) - axes[j].centre;
      if (const double extent = centred.cwiseAbs().maxCoeff(); extent > 0) scale_[j] = extent;
      centred /= scale_[j];
    }
    expand_terms(design_, n, columns, smoother_.degree);
  }
  for (Index i = 0; i < n; ++i) {
    design_(i, 0) = std::sqrt(weights_[i] * sample_.count[rows_[i]]);
    design_(i, terms) = sample_.mean[rows_[i]];
  }
  for (Index k = 1; k <= terms; ++k)
    design_.col(k).head(n).array() *= design_.col(0).head(n).array();
  design_.middleRows(n, padded - n).setZero();
}

WindowFit DirectFit::operator()(const std::vector<Axis>& axes, const std::vector<Span>& spans,
                                Index own_row, Index term) {
  WindowFit fit;
  gather(axes, spans);
  if (rows_.empty()) return fit;
  fit.empty = false;
  build_design(axes);
  const Index padded = round_up(length(rows_), Pack::kSize), terms = smoother_.terms(length(axes));
  const Index response = terms, indicator = terms + 1;
  const Index last = own_row == kNoRow ? response : indicator;
  if (own_row != kNoRow) {
    design_.col(indicator).head(padded).setZero();
    design_(std::find(rows_.begin(), rows_.end(), own_row) - rows_.begin(), indicator) = 1;
  }
  const auto dot = [&](Index k, Index l) {
    return padded_dot(&design_(0, k), &design_(0, l), padded);
  };

  // Modified Gram-Schmidt on [terms, y], which is backward stable for least squares.
  length_.resize(terms);
  for (Index k = 0; k < terms; ++k) length_[k] = dot(k, k);
  triangle_.setZero(terms, terms + 2);
  Index rank = 0;
  for (Index k = 0; k < terms && rank < length(rows_); ++k) {
    if (padded * terms > 4096) checkpoint();
    const double pivot = dot(k, k);
    if (!(pivot > kRankTolerance * length_[k])) continue;
    ++rank;
    triangle_(k, k) = 1;
    for (Index l = k + 1; l <= last; ++l) {
      triangle_(k, l) = dot(k, l) / pivot;
      design_.col(l).head(padded) -= triangle_(k, l) * design_.col(k).head(padded);
    }
  }
  fit.underdetermined = rank < terms;

  coefficients_ = triangle_.col(response);
  for (Index k = terms - 1; k > term; --k) {
    coefficients_.head(k) -= coefficients_[k] * triangle_.col(k).head(k);
  }
  if (triangle_(term, term) != 0) fit.value = coefficients_[term] / term_scale(term, scale_);

  if (own_row != kNoRow) {
    // Taken from what is left of the indicator, both keep their digits as the leverage nears 1.
    const double count = sample_.count[own_row];
    const bool interpolates = rank == length(rows_);
    fit.residual = interpolates ? 0 : dot(indicator, response) / std::sqrt(count);
    fit.slack = (count - 1 + (interpolates ? 0 : dot(indicator, indicator))) / count;
    if (term == 0) fit.value = sample_.mean[own_row] - fit.residual;
  }
  return fit;
}

Vector DirectFit::influence(Index term) const {
  // The design is Q R, for orthogonal Q and unit triangular R. So this is row `term` of R^-1
  // (Q'Q)^-1 Q'.
  const Index n = length(rows_), terms = triangle_.rows();
  Vector inverse = Vector::Zero(terms), result = Vector::Zero(n);
  for (Index k = term; k < terms; ++k) {
    if (triangle_(k, k) == 0) continue;
    inverse[k] = (k == term) - inverse.head(k).dot(triangle_.col(k).head(k));
    const auto column = design_.col(k).head(n);
    result += (inverse[k] / column.squaredNorm()) * column;
  }
  const double scale = term_scale(term, scale_);
  for (Index i = 0; i < n; ++i)
    result[i] *= std::sqrt(weights_[i] / sample_.count[rows_[i]]) / scale;
  return result;
}

WindowFit RowFit::operator()(Index row, double bandwidth) {
  const double* x = sample_.x.data();
  axes_.assign(1, Axis(kernel_, x[row], bandwidth));
  spans_.assign(1, window_span(x, sample_.size, x[row], axes_[0].reach));
  return direct_(axes_, spans_, row, 0);
}

}  // namespace npmc
