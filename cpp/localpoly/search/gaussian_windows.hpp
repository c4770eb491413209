// Gaussian fits in one column where each row has a bandwidth of its own, so that no sweep applies.
// The kernel is smooth on the scale of its bandwidth. So the rows are spread to an even grid, a
// quarter to an eighth of it apart, by Lagrange's weights, and a window sums over that grid however
// many rows it holds (Dutt and Rokhlin, 1993). The grids serve every candidate of a search.
#pragma once

#include "localpoly/window/sample.hpp"
#include "support/lazy.hpp"

namespace npmc {

class GaussianWindows {
 public:
  // The degree is at most that of a sweep.
  GaussianWindows(const Sample& sample, int degree)
      : sample_(sample), degree_(degree), grids_(kLevels) {}

  // The fit at a row and the leverage of a unit of weight there, to about nine digits; or NaN if
  // the window is ill conditioned. Safe from several threads.
  std::pair<double, double> fit(Index row, double bandwidth) const;

 private:
  static constexpr Index kLevels = 24;

  // Columns of positions, weights, and weights times y.
  const Matrix& grid(Index level) const;

  const Sample& sample_;
  int degree_;
  std::vector<Lazy<Matrix>> grids_;  // with steps of the range over 1, 2, 4, ...
};

}  // namespace npmc
