#pragma once

#include "smoothing/kernel.hpp"
#include "smoothing/sample.hpp"

namespace npmc {

// Finds the rows of a sample that may lie in a window: by bisection in one column, and through a
// k-d tree in several.
class Neighbours {
 public:
  // For a one-column sample.
  explicit Neighbours(const Sample& sample) : sample_(sample) {}
  // With several columns, reorders the sample into the tree's order, splitting where the rows are
  // widest relative to `bandwidths`. Spans then start on whole packs.
  Neighbours(Sample& sample, VectorView bandwidths);

  void find(const std::vector<Axis>& axes, std::vector<Span>& spans) const;
  // The same, except that a Gaussian window with nothing near is widened to the whole sample.
  void find_for_direct_fit(Kernel kernel, const std::vector<Axis>& axes, Index own_row,
                           std::vector<Span>& spans) const;

 private:
  struct Node {
    Span rows;
    Index skip;  // the next node that is not beneath this one
  };

  void build(Indices& order, Span rows, VectorView bandwidths);

  const Sample& sample_;
  std::vector<Node> nodes_;     // in depth-first order
  std::vector<double> bounds_;  // per node and column, the lowest and the highest value
};

}  // namespace npmc
