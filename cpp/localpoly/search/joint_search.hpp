// CV2 and GCV2: every combination of the columns' candidates.
#pragma once

#include "localpoly/search/score.hpp"

namespace npmc {

// Throws std::invalid_argument if the search is too large to finish.
void check_joint_search(Index rows, Index columns, Smoother smoother, Index gridsize);

// The criterion at each combination of the columns of `grid`, the first column varying fastest.
// Needs at least two columns.
Vector score_combinations(const Sample& sample, Smoother smoother, Criterion criterion,
                          const Matrix& grid);

}  // namespace npmc
