#include "localpoly/window/moment_fit.hpp"

#include "support/parallel.hpp"

namespace npmc {
namespace {

constexpr Index kTileRows = 256;
// Below this total, the Gaussian weights that were flushed to 0 may matter.
constexpr double kMinTotalWeight = 1e-100;

}  // namespace

MomentFit::MomentFit(const Sample& sample, Smoother smoother)
    : sample_(sample),
      smoother_(smoother),
      terms_(static_cast<int>(smoother.terms(sample.columns()))),
      tile_(kTileRows, terms_ + 2),
      moments_(Matrix::Zero(Pack::kSize, terms_ * (terms_ + 3) / 2)),
      solver_(terms_),
      contrast_(terms_, 0.0) {}

void MomentFit::add_window(int lane, const std::vector<Axis>& axes,
                           const std::vector<Span>& spans) {
  with_kernel(smoother_.kernel, [&](auto kernel) {
    if (terms_ == 1) return add_constant<decltype(kernel)::value>(lane, axes, spans);
    add_polynomial<decltype(kernel)::value>(lane, axes, spans);
  });
}

template <Kernel kKernel>
void MomentFit::add_constant(int lane, const std::vector<Axis>& axes,
                             const std::vector<Span>& spans) {
  Pack total = 0.0, response = 0.0;
  const auto add_rows = [&](auto packs, Index i) {
    constexpr int kPacks = decltype(packs)::value;
    ProductWeight<kKernel> products[kPacks];
    for (Index j = 0; j < length(axes); ++j) {
      NPMC_UNROLL
      for (int p = 0; p < kPacks; ++p) {
        products[p].add(Pack::load(&sample_.x(i + p * Pack::kSize, j)), axes[j]);
      }
    }
    Pack weights = 0.0, responses = 0.0;
    NPMC_UNROLL
    for (int p = 0; p < kPacks; ++p) {
      const Index row = i + p * Pack::kSize;
      const Pack weight = products[p].weight() * Pack::load(&sample_.count[row]);
      weights += weight;
      responses = mul_add(weight, Pack::load(&sample_.mean[row]), responses);
    }
    total += weights;
    response += responses;
  };
  for (const Span& span : spans) {
    Index i = span.first;
    for (; i + 4 * Pack::kSize <= span.last; i += 4 * Pack::kSize) {
      add_rows(std::integral_constant<int, 4>(), i);
    }
    for (; i < span.last; i += Pack::kSize) add_rows(std::integral_constant<int, 1>(), i);
  }
  moments_(lane, 0) = sum(total);
  moments_(lane, 1) = sum(response);
}

template <Kernel kKernel>
void MomentFit::add_polynomial(int lane, const std::vector<Axis>& axes,
                               const std::vector<Span>& spans) {
  moments_.row(lane).setZero();
  Index filled = 0;
  for (const Span& span : spans) {
    for (Index i = span.first; i < span.last; i += Pack::kSize) {
      ProductWeight<kKernel> product;
      for (Index j = 0; j < length(axes); ++j) {
        const Pack x = Pack::load(&sample_.x(i, j));
        product.add(x, axes[j]);
        ((x - axes[j].centre) * axes[j].inverse).store(&tile_(filled, 1 + j));
      }
      (product.weight() * Pack::load(&sample_.count[i])).store(&tile_(filled, 0));
      Pack::load(&sample_.mean[i]).store(&tile_(filled, terms_));
      if ((filled += Pack::kSize) < kTileRows) continue;
      flush(lane, filled);
      filled = 0;
    }
  }
  flush(lane, filled);
}

void MomentFit::flush(int lane, Index rows) {
  if (terms_ > 32) checkpoint();
  expand_terms(tile_, rows, sample_.columns(), smoother_.degree);
  const double *weights = tile_.data(), *y = &tile_(0, terms_);
  double* weighted = &tile_(0, terms_ + 1);
  for (Index k = 0, slot = 0; k < terms_; slot += k + 2, ++k) {
    Pack total = 0.0, diagonal = 0.0, response = 0.0;
    for (Index i = 0; i < rows; i += Pack::kSize) {
      const Pack term = k == 0 ? 1.0 : Pack::load(&tile_(i, k));
      const Pack product = Pack::load(weights + i) * term;
      product.store(weighted + i);
      total += product;
      diagonal = mul_add(product, term, diagonal);
      response = mul_add(product, Pack::load(y + i), response);
    }
    moments_(lane, slot) += sum(total);
    for (Index l = 1; l < k; ++l)
      moments_(lane, slot + l) += padded_dot(weighted, &tile_(0, l), rows);
    if (k > 0) moments_(lane, slot + k) += sum(diagonal);
    moments_(lane, slot + k + 1) += sum(response);
  }
}

MomentSolver<Eigen::Dynamic>::Estimate MomentFit::solve(Index term) {
  const Mask has_weight = kMinTotalWeight < Pack::load(moments_.data());
  solver_.load(moments_.data(), Pack::kSize);
  solver_.factor();
  const auto coefficient = [&](Index k) {
    contrast_[k] = 1.0;
    const auto estimate = solver_.estimate(contrast_.data());
    contrast_[k] = 0.0;
    return estimate;
  };
  auto [value, leverage] = coefficient(0);
  if (term > 0) value = coefficient(term).value;
  return {select(has_weight, solver_.if_trusted(value, leverage, kTrustLimit), kNaN), leverage};
}

}  // namespace npmc
