#pragma once

#include <array>

#include "localpoly/window/kernel.hpp"
#include "localpoly/window/sample.hpp"

namespace npmc {

// Finds the rows of a sample that may lie in a window: by bisection in one column, and through a
// k-d tree in several.
class Neighbours {
 public:
  static constexpr Index kLeafRows = 128;

  // For a one-column sample.
  explicit Neighbours(const Sample& sample) : sample_(sample) {}
  // With several columns, reorders the sample into the tree's order, splitting where the rows are
  // widest relative to `bandwidths`. Spans then start on whole packs.
  Neighbours(Sample& sample, VectorView bandwidths, Index leaf_rows = kLeafRows);

  void find(const std::vector<Axis>& axes, std::vector<Span>& spans) const;
  // The same, except that a Gaussian window with nothing near is widened to the whole sample.
  void find_for_direct_fit(Kernel kernel, const std::vector<Axis>& axes, Index own_row,
                           std::vector<Span>& spans) const;

  // The tree, whose root is node 0.
  Span rows(Index node) const { return nodes_[node].rows; }
  bool is_leaf(Index node) const { return nodes_[node].skip == node + 1; }
  std::array<Index, 2> children(Index node) const { return {node + 1, nodes_[node + 1].skip}; }
  // Per column, the bounds of a node's rows.
  const double* low(Index node) const { return &bounds_[2 * node * sample_.columns()]; }
  const double* high(Index node) const { return low(node) + sample_.columns(); }
  // The highest nodes with at most `rows` rows, which is no less than a leaf holds.
  Indices subtrees(Index rows) const;

 private:
  struct Node {
    Span rows;
    Index skip;  // the next node that is not beneath this one
  };

  void build(Indices& order, Span rows, VectorView bandwidths, Index leaf_rows);

  const Sample& sample_;
  std::vector<Node> nodes_;     // in depth-first order
  std::vector<double> bounds_;  // per node, the lowest values and then the highest
};

}  // namespace npmc
