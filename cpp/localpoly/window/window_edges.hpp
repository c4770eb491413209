// Where the windows of ascending points begin and end among ascending values.
#pragma once

#include "localpoly/window/sample.hpp"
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

// Follows one edge of the window as its centre rises, a pack of points at a time.
template <bool kUpper>
class EdgeTracker {
 public:
  // `values` is padded as in Sample. `start` is at or before the first point's edge.
  EdgeTracker(const double* values, Index count, double reach, Index start)
      : values_(values), count_(count), offset_(kUpper ? reach : -reach), edge_(start) {}

  // Writes the edges of a pack of ascending points, of which `highest` is the last.
  NPMC_INLINE void advance(Pack points, double highest, Index* edges) {
#ifdef __AVX2__
    // Counting among the next eleven values replaces the scan's unpredictable branch: two
    // comparisons find each point's group of four, and three more its place there. The last point's
    // edge is counted a second time by a shorter route, because the next pack waits for it.
    const auto minus_one_if = [](Mask mask) { return _mm256_castpd_si256(mask.bits.native); };
    __m256i counts = _mm256_set1_epi64x(edge_);
    unsigned passed;
    do {
      const double* v = values_ + edge_;
      passed = _mm256_movemask_pd(is_before(Pack::load(v) - highest).bits.native) |
               _mm256_movemask_pd(is_before(Pack::load(v + 4) - highest).bits.native) << 4 |
               _mm256_movemask_pd(is_before(Pack::load(v + 7) - highest).bits.native) << 7;
      const Mask second = is_before(v[3] - points), third = is_before(v[7] - points);
      counts = _mm256_sub_epi64(
          counts,
          _mm256_slli_epi64(_mm256_add_epi64(minus_one_if(second), minus_one_if(third)), 2));
      NPMC_UNROLL
      for (int k = 0; k < 3; ++k) {
        const Pack value = select(third, v[8 + k], select(second, v[4 + k], v[k]));
        counts = _mm256_sub_epi64(counts, minus_one_if(is_before(value - points)));
      }
      edge_ += _mm_popcnt_u32(passed);
    } while (passed == 0x7FF && edge_ < count_);
    _mm256_storeu_si256(reinterpret_cast<__m256i*>(edges), counts);
#else
    // The same idea for any register: every point is compared with the next few values.
    constexpr int kAhead = 2 * Pack::kSize + 2;
    Pack counts = static_cast<double>(edge_);
    int passed;
    do {
      const double* v = values_ + edge_;
      passed = 0;
      NPMC_UNROLL
      for (int k = 0; k < kAhead; ++k) {
        counts += where(is_before(v[k] - points), 1.0);
        passed += is_before(v[k] - highest);
      }
      edge_ += passed;
    } while (passed == kAhead && edge_ < count_);
    for (int lane = 0; lane < Pack::kSize; ++lane) edges[lane] = static_cast<Index>(counts[lane]);
#endif
    if (edge_ <= count_) return;
    edge_ = count_;
    for (int lane = 0; lane < Pack::kSize; ++lane) edges[lane] = std::min(edges[lane], count_);
  }

  Index edge() const { return edge_; }

 private:
  template <class T>
  NPMC_INLINE auto is_before(T difference) const {
    if constexpr (kUpper) {
      return difference <= T(offset_);
    } else {
      return difference < T(offset_);
    }
  }

  const double* values_;
  Index count_;
  double offset_;
  Index edge_;
};

}  // namespace npmc
