#pragma once

#include "support/types.hpp"

namespace npmc {

// P(Z > z), accurate far into the tail.
double normal_tail(double z);

// P(Z > z) as R's procedure forms it, 1 - Phi(z), which is exactly 0 beyond z = 8.3. Every
// decision that has to agree with R compares this value.
double rounded_normal_tail(double z);

// ln P(X > x) for a chi-square X with any positive degrees of freedom.
double log_chi_square_tail(double x, double degrees);

// The same for Fisher's F.
double log_f_tail(double x, double above, double below);

// ln P(X > z) for a shifted and scaled chi-square X with mean 0, variance 1 and this skewness.
double log_skewed_tail(double z, double skewness);

// The same for an X that cannot exceed `bound`, as a shifted and scaled beta.
double log_bounded_tail(double z, double skewness, double bound);

// The Cauchy combination of p-values, in logarithms. The weights sum to at most 1.
double cauchy_combination(const Vector& log_p, const Vector& weights);

}  // namespace npmc
