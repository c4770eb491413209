// Windows that widen where the data are sparse, until they hold a number of distinct rows.
#pragma once

#include "localpoly/fit/local_fit.hpp"

namespace npmc {

struct Widening {
  Vector bandwidths;  // per column, where the data are dense
  Index neighbours;
};

// The bandwidths at each point: the given ones, all times the least factor that brings that many
// of the sample's rows well inside the window. The sample is in its first order.
Matrix widened_bandwidths(const Sample& sample, Kernel kernel, const Widening& widening,
                          MatrixView points);

// The points, moved into the range of the sample's columns. A fit is constant beyond it.
Matrix within_range(const Sample& sample, Matrix points);

// At the observations, with leverages, or else at the points. May reorder the sample.
LocalFit fit_widening(Sample& sample, Smoother smoother, const Widening& widening,
                      const std::optional<MatrixView>& points, Index term);

}  // namespace npmc
