#include "localpoly/window/neighbours.hpp"

#include <numeric>

#include "localpoly/window/direct_fit.hpp"
#include "localpoly/window/window_edges.hpp"
#include "support/parallel.hpp"

namespace npmc {

Neighbours::Neighbours(Sample& sample, VectorView bandwidths, Index leaf_rows) : sample_(sample) {
  if (sample.columns() == 1) return;
  Indices order(sample.size);
  std::iota(order.begin(), order.end(), 0);
  build(order, {0, sample.size}, bandwidths, leaf_rows);
  sample.reorder(order);
}

void Neighbours::build(Indices& order, Span rows, VectorView bandwidths, Index leaf_rows) {
  const Index node = length(nodes_), count = rows.last - rows.first;
  if (count > 4096) checkpoint();
  nodes_.push_back({rows, 0});
  bounds_.resize(bounds_.size() + 2 * sample_.columns());
  Index widest = 0;
  double width = -1;
  for (Index j = 0; j < sample_.columns(); ++j) {
    double low = kInfinity, high = -kInfinity;
    for (Index i = rows.first; i < rows.last; ++i) {
      low = std::min(low, sample_.x(order[i], j));
      high = std::max(high, sample_.x(order[i], j));
    }
    bounds_[2 * node * sample_.columns() + j] = low;
    bounds_[(2 * node + 1) * sample_.columns() + j] = high;
    if ((high - low) / bandwidths[j] > width) {
      width = (high - low) / bandwidths[j];
      widest = j;
    }
  }
  if (count > leaf_rows) {
    const Index middle = rows.first + round_up(count / 2, Pack::kSize);
    const double* x = &sample_.x(0, widest);
    std::nth_element(order.begin() + rows.first, order.begin() + middle, order.begin() + rows.last,
                     [x](Index a, Index b) { return x[a] < x[b]; });
    build(order, {rows.first, middle}, bandwidths, leaf_rows);
    build(order, {middle, rows.last}, bandwidths, leaf_rows);
  }
  nodes_[node].skip = length(nodes_);
}

Indices Neighbours::subtrees(Index rows) const {
  Indices found;
  for (Index k = 0; k < length(nodes_);) {
    const bool fits = nodes_[k].rows.last - nodes_[k].rows.first <= rows;
    if (fits) found.push_back(k);
    k = fits ? nodes_[k].skip : k + 1;
  }
  return found;
}

void Neighbours::find(const std::vector<Axis>& axes, std::vector<Span>& spans) const {
  spans.clear();
  const Index columns = length(axes);
  if (columns == 1) {
    return spans.push_back(
        window_span(sample_.x.data(), sample_.size, axes[0].centre, axes[0].reach));
  }
  for (Index k = 0; k < length(nodes_);) {
    const Node& node = nodes_[k];
    bool overlaps = true, inside = true;
    for (Index j = 0; j < columns; ++j) {
      const double from = low(k)[j] - axes[j].centre, to = high(k)[j] - axes[j].centre;
      const double reach = axes[j].reach;
      overlaps &= (from <= reach) & (to >= -reach);
      inside &= (from >= -reach) & (to <= reach);
    }
    if (overlaps && !inside && !is_leaf(k)) {
      ++k;
      continue;
    }
    if (overlaps && !spans.empty() && spans.back().last == node.rows.first) {
      spans.back().last = node.rows.last;
    } else if (overlaps) {
      spans.push_back(node.rows);
    }
    k = node.skip;
  }
}

void Neighbours::find_for_direct_fit(Kernel kernel, const std::vector<Axis>& axes, Index own_row,
                                     std::vector<Span>& spans) const {
  if (kernel == Kernel::kGaussian && own_row == kNoRow) {
    spans.assign(1, {0, sample_.size});
  } else {
    find(axes, spans);
  }
}

}  // namespace npmc
