// The Hilbert-Schmidt independence criterion with Gaussian kernels, tr(K H L H) / n^2. With
// K = F F' and L = G G' it is |F' H G|^2 / n^2, which takes linear time.
#pragma once

#include "hsic/gram_factor.hpp"

namespace npmc {

double hsic(const KernelSample& first, const KernelSample& second);

// A sample whose rows are drawn again and again, and so is factored once.
class Resampled {
 public:
  // The sample must outlive this.
  explicit Resampled(const KernelSample& sample);

  // The criterion between these rows of the sample and `second`.
  double hsic(const Indices& rows, const KernelSample& second) const;

 private:
  const KernelSample& sample_;
  std::optional<GramFactor> factor_;
  Matrix by_row_;  // F'
};

}  // namespace npmc
