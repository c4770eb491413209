// One window, solved by orthogonalisation. This is the method of record: the fast paths hand over
// every window that they cannot vouch for.
#pragma once

#include "localpoly/window/kernel.hpp"
#include "localpoly/window/sample.hpp"

namespace npmc {

inline constexpr Index kNoRow = -1;

struct WindowFit {
  double value = kNaN;  // the coefficient asked for; NaN if the window cannot identify it
  bool empty = true;
  bool underdetermined = false;
  // For a window centred on a row of the sample:
  double residual = kNaN;  // the row's mean response minus its fit
  double slack = kNaN;     // 1 - leverage of each of its observations
};

class DirectFit {
 public:
  DirectFit(const Sample& sample, Smoother smoother) : sample_(sample), smoother_(smoother) {}

  // `spans` cover the window. `own_row` is the sample row at its centre, or kNoRow. Terms that the
  // window cannot identify are dropped in order, by the rule of R's lm.
  WindowFit operator()(const std::vector<Axis>& axes, const std::vector<Span>& spans, Index own_row,
                       Index term);

  // After a fit: its rows, and by how much a unit of weight times y in each moves the term.
  const Indices& rows() const { return rows_; }
  Vector influence(Index term) const;

 private:
  void gather(const std::vector<Axis>& axes, const std::vector<Span>& spans);
  void build_design(const std::vector<Axis>& axes);

  const Sample& sample_;
  Smoother smoother_;
  Indices rows_;
  std::vector<double> weights_;
  Matrix design_;  // the terms, then y, then the indicator of the own row; all times sqrt(weight)
  Matrix triangle_;
  Vector scale_, length_, coefficients_;
};

// The direct fit at a row of a sample of one column.
class RowFit {
 public:
  RowFit(const Sample& sample, Smoother smoother)
      : sample_(sample), kernel_(smoother.kernel), direct_(sample, smoother) {}

  WindowFit operator()(Index row, double bandwidth);

 private:
  const Sample& sample_;
  Kernel kernel_;
  DirectFit direct_;
  std::vector<Axis> axes_;
  std::vector<Span> spans_;
};

}  // namespace npmc
