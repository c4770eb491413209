// The window statistic, calibrated by its exact moments when the residuals' signs are flipped.
#pragma once

#include "support/types.hpp"

namespace npmc {

struct Calibrated {
  double log_p;
  double z;  // the statistic over its standard deviation
};

// With w_ij = max(0, p - |i - j|), tests T = sum over i != j of w_ij e_i e_j against a shifted and
// scaled chi-square with the same three cumulants. The residuals are in key order, and have been
// projected off the orthonormal columns of `removed`. That lowers the mean of T, which is added
// back. Both may since have been summed in cells, each sum divided by the root of its count.
Calibrated sign_flip_test(const Vector& residuals, const Matrix& removed, Index window);

}  // namespace npmc
