#pragma once

namespace npmc {

// P(Z > z), accurate far into the tail.
double normal_tail(double z);

// P(Z > z) as R's procedure forms it, 1 - Phi(z), which is exactly 0 beyond z = 8.3. Every
// decision that has to agree with R compares this value.
double rounded_normal_tail(double z);

// ln P(X > x) for a chi-square X with any positive degrees of freedom.
double log_chi_square_tail(double x, double degrees);

}  // namespace npmc
