// Normal equations, one system per lane, with a measure of how far each can be trusted.
#pragma once

#include <array>

#include "support/simd.hpp"

namespace npmc {

// With a fixed kTerms everything stays in registers; Eigen::Dynamic takes the size at run time.
template <int kTerms>
class MomentSolver {
  static constexpr bool kFixed = kTerms != Eigen::Dynamic;
  template <int kCount>
  using Storage =
      std::conditional_t<kFixed, std::array<Pack, kFixed ? kCount : 1>, std::vector<Pack>>;

 public:
  explicit MomentSolver(int terms = kTerms) : terms_(terms) {
    if constexpr (!kFixed) {
      gram_.resize(terms * terms);
      for (auto* vector : {&response_, &magnitude_, &inverse_pivot_}) vector->resize(terms);
    }
  }

  NPMC_INLINE int terms() const { return kFixed ? kTerms : terms_; }
  // Sum of w t_k t_l, for l <= k.
  NPMC_INLINE Pack& gram(int k, int l) { return gram_[k * terms() + l]; }
  // Sum of w t_k y.
  NPMC_INLINE Pack& response(int k) { return response_[k]; }
  // The size of the numbers that were added up to make gram(k, k): its error is that times epsilon.
  NPMC_INLINE Pack& magnitude(int k) { return magnitude_[k]; }

  // Reads moments that were summed without cancellation, `stride` doubles apart. They come term by
  // term: its products with terms 0 .. k, then with y.
  NPMC_INLINE void load(const double* moments, Index stride) {
    for (int k = 0; k < terms(); ++k, moments += stride) {
      for (int l = 0; l <= k; ++l, moments += stride) gram(k, l) = Pack::load(moments);
      response(k) = Pack::load(moments);
      magnitude(k) = gram(k, k);
    }
  }

  // Factors gram = L D L', and leaves L^-1 in gram and L^-1 response in response.
  NPMC_INLINE void factor() {
    condition_ = 0.0;
    for (int k = 0; k < terms(); ++k) {
      for (int l = 0; l < k; ++l) {
        for (int j = 0; j < l; ++j) gram(k, l) = mul_sub(gram(k, j), gram(l, j), gram(k, l));
      }
      for (int l = 0; l < k; ++l) {
        const Pack multiplier = gram(k, l) * inverse_pivot_[l];
        gram(k, k) = mul_sub(multiplier, gram(k, l), gram(k, k));
        response(k) = mul_sub(multiplier, response(l), response(k));
        gram(k, l) = multiplier;
      }
      inverse_pivot_[k] = 1.0 / gram(k, k);
    }
    for (int k = 0; k < terms(); ++k) {
      Pack growth = magnitude(k);
      for (int l = 0; l < k; ++l) {
        Pack entry = -gram(k, l);
        for (int j = l + 1; j < k; ++j) entry = mul_sub(gram(k, j), gram(j, l), entry);
        gram(k, l) = entry;
        growth = mul_add(entry * entry, magnitude(l), growth);
      }
      condition_ = mul_add(growth, abs(inverse_pivot_[k]), condition_);
    }
  }

  struct Estimate {
    Pack value;     // contrast' coefficients
    Pack leverage;  // contrast' gram^-1 contrast
  };

  NPMC_INLINE Estimate estimate(const Pack* contrast) {
    Estimate result{0.0, 0.0};
    for (int k = 0; k < terms(); ++k) {
      Pack projected = contrast[k];
      for (int l = 0; l < k; ++l) projected = mul_add(gram(k, l), contrast[l], projected);
      const Pack scaled = projected * inverse_pivot_[k];
      result.value = mul_add(scaled, response(k), result.value);
      result.leverage = mul_add(scaled, projected, result.leverage);
    }
    return result;
  }

  // `value` where a fit with this leverage is accurate, and NaN elsewhere. Relative to y, its
  // error is about epsilon * condition * sqrt(leverage * magnitude(0)); `limit` bounds that factor.
  NPMC_INLINE Pack if_trusted(Pack value, Pack leverage, double limit) {
    const Pack error = condition_ * condition_ * mul_add(abs(leverage), magnitude(0), 1.0);
    return select(error < limit * limit, value, kNaN);
  }

 private:
  int terms_;
  Storage<kTerms * kTerms> gram_;
  Storage<kTerms> response_, magnitude_, inverse_pivot_;
  Pack condition_;  // sum over k of magnitude(k) * (gram^-1)_kk
};

// The limit for moments that were summed without cancellation.
inline constexpr double kTrustLimit = 2e6;

// Where 1 - leverage is below this, the fast paths have lost its digits to cancellation.
inline constexpr double kMinFastSlack = 1e-3;

// Whether a fast path's answer can be kept, given the largest leverage at its point.
inline bool is_sound(double value, double leverage) {
  return !std::isnan(value) && !(leverage > 1 - kMinFastSlack);
}

}  // namespace npmc
