// The ANOVA-type statistic of Zambom and Akritas (2014).
#pragma once

#include "support/types.hpp"

namespace npmc {

// z = sqrt(c) (MST - MSE) / sqrt(2 p (2p - 1) tau^2 / (3 (p - 1))), over the c = n - p + 1 windows
// of p consecutive values, with the values taken in the given order.
double window_statistic(const Indices& order, VectorView values, Index window);

}  // namespace npmc
