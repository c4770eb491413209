#pragma once

#include "localpoly/window/kernel.hpp"
#include "localpoly/window/moment_solver.hpp"
#include "localpoly/window/sample.hpp"

namespace npmc {

// Fits windows in several columns through their normal equations, a pack of windows at a time.
class MomentFit {
 public:
  MomentFit(const Sample& sample, Smoother smoother);

  // Sums the moments of one window into a lane. `spans` start on whole packs, and end on one or at
  // the end of the sample.
  void add_window(int lane, const std::vector<Axis>& axes, const std::vector<Span>& spans);

  // Coefficient `term` of each lane in units of its bandwidths, or NaN where it cannot be trusted,
  // and the leverage of a row at the window's centre.
  MomentSolver<Eigen::Dynamic>::Estimate solve(Index term);

 private:
  template <Kernel kKernel>
  void add_constant(int lane, const std::vector<Axis>& axes, const std::vector<Span>& spans);
  template <Kernel kKernel>
  void add_polynomial(int lane, const std::vector<Axis>& axes, const std::vector<Span>& spans);
  void flush(int lane, Index rows);

  const Sample& sample_;
  Smoother smoother_;
  int terms_;
  Matrix tile_;     // per row: the weight, the other terms, y, and scratch
  Matrix moments_;  // per lane, and per term k: its products with terms 0 .. k, then with y
  MomentSolver<Eigen::Dynamic> solver_;
  std::vector<Pack> contrast_;
};

}  // namespace npmc
