// The criterion from all pairs of rows, in quadratic time and linear memory.
#pragma once

#include "hsic/gram_factor.hpp"

namespace npmc {

double hsic_by_pairs(const KernelSample& first, const KernelSample& second);

}  // namespace npmc
