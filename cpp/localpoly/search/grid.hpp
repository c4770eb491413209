#pragma once

#include "localpoly/window/sample.hpp"

namespace npmc {

// `count` equally spaced values, rounded as R's seq rounds them.
Vector equally_spaced(double from, double to, Index count);

// The candidates for a one-column sample: from the 1% quantile of all pairwise distances to half
// the range. No pair is stored.
Vector bandwidth_grid(const Sample& sample, Index count);

}  // namespace npmc
