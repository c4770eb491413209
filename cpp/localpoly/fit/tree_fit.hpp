// A local constant or linear fit in two or three columns, in less than quadratic time.
//
// Inside its window the Epanechnikov kernel is a polynomial. So rows that lie in the windows of all
// the points of a tree node are summed once, into moments that those points share. Only the rows
// near the windows' edges are weighed point by point.
#pragma once

#include "localpoly/sweep/sweep.hpp"
#include "localpoly/window/neighbours.hpp"

namespace npmc {

// Small leaves keep the band along the edges thin.
inline constexpr Index kTreeFitLeafRows = 16;

inline bool suits_tree_fit(Smoother smoother, Index columns, Index term) {
  return smoother.kernel == Kernel::kEpanechnikov && smoother.degree <= 1 && term == 0 &&
         (columns == 2 || columns == 3);
}

// Fits at the rows beneath one node of the tree. The sink's return value is not used.
void tree_fit(const Sample& sample, const Neighbours& tree, int degree, VectorView bandwidths,
              Index node, const SweepSink& sink);

}  // namespace npmc
