// "Adp": a bandwidth that varies along one column.
#pragma once

#include "localpoly/search/bandwidth_search.hpp"

namespace npmc {

struct AdaptiveBandwidths {
  Vector
      bandwidths;  // per row, in the rows' own order; empty if the data allow fewer than two bins
  Index exhausted = 0;  // bins that had no admissible candidate
};

AdaptiveBandwidths adaptive_bandwidths(VectorView x, VectorView y, Smoother smoother,
                                       Index gridsize);

}  // namespace npmc
