// "auto": bandwidths on a log scale, and the neighbours to which sparse windows widen, by
// leave-one-out cross-validation of the joint fit.
#pragma once

#include "localpoly/fit/widening.hpp"
#include "localpoly/search/bandwidth_search.hpp"

namespace npmc {

// In one column, `search` gets the bandwidths that were tried with the chosen neighbours.
Widening choose_automatically(MatrixView x, VectorView y, const Sample& sample,
                              const Vector& weights, Smoother smoother, Search& search);

}  // namespace npmc
