// Where the windows of ascending points begin and end among ascending values.
#pragma once

#include "smoothing/sample.hpp"
#include "support/simd.hpp"

namespace npmc {

// The values within `reach` of `point`. Every edge in the core is decided on the rounded
// difference value - point, never on point + reach, so that all paths agree with each other and R.
inline Span window_span(const double* values, Index count, double point, double reach) {
  const double* end = values + count;
  const double* first =
      std::partition_point(values, end, [&](double v) { return v - point < -reach; });
  const double* last =
      std::partition_point(first, end, [&](double v) { return v - point <= reach; });
  return {first - values, last - values};
}

// Follows one edge of the window as its centre rises, a pack of points at a time. Counting eight
// comparisons at once replaces the unpredictable branch of a two-pointer scan.
template <bool kUpper>
class EdgeTracker {
 public:
  // `values` is padded as in Sample. `start` is at or before the first point's edge.
  EdgeTracker(const double* values, Index count, double reach, Index start)
      : values_(values), count_(count), offset_(kUpper ? reach : -reach), edge_(start) {}

  // `points` ascend, and `highest` is the last of them.
  NPMC_INLINE Pack advance(Pack points, double highest) {
    Pack edges = static_cast<double>(edge_);
    Index next = edge_;
    do {
      const double* v = values_ + next;
      edges += ((passed(v[0], points) + passed(v[1], points)) +
                (passed(v[2], points) + passed(v[3], points))) +
               ((passed(v[4], points) + passed(v[5], points)) +
                (passed(v[6], points) + passed(v[7], points)));
      next += 8;
    } while (next < count_ && is_before(values_[next] - highest));
    edges = min(edges, static_cast<double>(count_));
    edge_ = static_cast<Index>(edges[Pack::kSize - 1]);
    return edges;
  }

 private:
  template <class T>
  NPMC_INLINE auto is_before(T difference) const {
    if constexpr (kUpper) {
      return difference <= T(offset_);
    } else {
      return difference < T(offset_);
    }
  }
  NPMC_INLINE Pack passed(double value, Pack points) const {
    return where(is_before(value - points), 1.0);
  }

  const double* values_;
  Index count_;
  double offset_;
  Index edge_;
};

}  // namespace npmc
