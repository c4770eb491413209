// Kernels and the polynomial that is fitted under them.
#pragma once

#include <type_traits>

#include "support/simd.hpp"

namespace npmc {

enum class Kernel {
  kBox,
  kEpanechnikov,
  kBiweight,
  kTriweight,
  kTriangular,
  kGaussian,
  kTruncated
};

struct Smoother {
  Kernel kernel;
  int degree;

  // One column: powers 0 .. degree. Several: 1, the linear terms, then the products k <= l.
  Index terms(Index columns) const {
    if (columns == 1) return degree + 1;
    return 1 + (degree >= 1 ? columns : 0) + (degree >= 2 ? columns * (columns + 1) / 2 : 0);
  }
};

constexpr bool is_gaussian(Kernel kernel) {
  return kernel == Kernel::kGaussian || kernel == Kernel::kTruncated;
}

// The power of 1 - u^2 in a kernel of that family.
constexpr int parabola_power(Kernel kernel) {
  return kernel == Kernel::kEpanechnikov ? 1
         : kernel == Kernel::kBiweight   ? 2
         : kernel == Kernel::kTriweight  ? 3
                                         : 0;
}

// Calls action(std::integral_constant<Kernel, kernel>).
template <class Action>
void with_kernel(Kernel kernel, const Action& action) {
  switch (kernel) {
    case Kernel::kBox:
      return action(std::integral_constant<Kernel, Kernel::kBox>());
    case Kernel::kEpanechnikov:
      return action(std::integral_constant<Kernel, Kernel::kEpanechnikov>());
    case Kernel::kBiweight:
      return action(std::integral_constant<Kernel, Kernel::kBiweight>());
    case Kernel::kTriweight:
      return action(std::integral_constant<Kernel, Kernel::kTriweight>());
    case Kernel::kTriangular:
      return action(std::integral_constant<Kernel, Kernel::kTriangular>());
    case Kernel::kGaussian:
      return action(std::integral_constant<Kernel, Kernel::kGaussian>());
    case Kernel::kTruncated:
      return action(std::integral_constant<Kernel, Kernel::kTruncated>());
  }
}

// The largest distance inside a window. Tied data puts points exactly on the edge, so for the
// compact kernels this is exact in floating point.
inline double kernel_reach(Kernel kernel, double bandwidth) {
  if (kernel == Kernel::kGaussian) return bandwidth * std::sqrt(2 * kMaxDecay);
  if (kernel != Kernel::kTruncated) return bandwidth;
  double reach = std::nextafter(3 * bandwidth, kInfinity);
  while (reach / bandwidth > 3) reach = std::nextafter(reach, 0.0);
  return reach;
}

// One column of one window.
struct Axis {
  double centre, bandwidth, inverse, reach;

  Axis() = default;
  Axis(Kernel kernel, double at, double width)
      : centre(at), bandwidth(width), inverse(1 / width), reach(kernel_reach(kernel, width)) {}
};

// The product kernel at a pack of rows, built up one column at a time.
template <Kernel kKernel>
class ProductWeight {
 public:
  NPMC_INLINE void add(Pack x, const Axis& axis) {
    const Pack distance = abs(x - axis.centre);
    if constexpr (is_gaussian(kKernel)) {
      const Pack scaled = distance * axis.inverse;
      squares_ = mul_add(scaled, scaled, squares_);
    }
    if constexpr (kKernel == Kernel::kBox || kKernel == Kernel::kTruncated) {
      product_ = where(distance <= axis.reach, product_);
    } else if constexpr (kKernel != Kernel::kGaussian) {
      // 1 - |u|, formed so that it is exactly 0 on the edge.
      const Pack inside = max(axis.bandwidth - distance, 0.0) * axis.inverse;
      product_ *= kKernel == Kernel::kTriangular ? inside : inside * (2.0 - inside);
    }
  }

  // u'u / 2, for the Gaussian kernels.
  NPMC_INLINE Pack exponent() const { return 0.5 * squares_; }

  NPMC_INLINE Pack weight() const {
    if constexpr (is_gaussian(kKernel)) return product_ * decay(exponent());
    if constexpr (kKernel == Kernel::kBiweight) return product_ * product_;
    if constexpr (kKernel == Kernel::kTriweight) return product_ * product_ * product_;
    return product_;
  }

 private:
  Pack product_ = 1.0, squares_ = 0.0;
};

// Fills in the higher terms of a design whose column 0 is the constant term and whose next
// `columns` columns are the centred covariates. Works on the first `rows` rows.
inline void expand_terms(Matrix& design, Index rows, Index columns, int degree) {
  const auto term = [&](Index k) { return design.col(k).head(rows).array(); };
  if (columns == 1) {
    for (int k = 2; k <= degree; ++k) term(k) = term(k - 1) * term(1);
  } else if (degree == 2) {
    Index next = columns + 1;
    for (Index k = 1; k <= columns; ++k) {
      for (Index l = k; l <= columns; ++l) term(next++) = term(k) * term(l);
    }
  }
}

// What divides coefficient `term` to take it from covariates in units of `scale` back to their own.
inline double term_scale(Index term, VectorView scale) {
  const Index columns = scale.size();
  if (term == 0) return 1;
  if (columns == 1) return std::pow(scale[0], static_cast<double>(term));
  if (term <= columns) return scale[term - 1];
  Index k = 0, offset = term - columns - 1;
  for (; offset >= columns - k; ++k) offset -= columns - k;
  return scale[k] * scale[k + offset];
}

}  // namespace npmc
