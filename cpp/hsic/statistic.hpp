// The Hilbert-Schmidt independence criterion with Gaussian kernels, in memory linear in the rows.
#pragma once

#include "support/types.hpp"

namespace npmc {

// Rows under the kernel exp(-squared distance). A categorical column holds integer codes, and adds
// 1 to the squared distance where they differ.
struct KernelSample {
  MatrixView x;
  std::vector<bool> categorical;
};

// tr(K H L H) / n^2.
double hsic(const KernelSample& first, const KernelSample& second);

}  // namespace npmc
