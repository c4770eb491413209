#pragma once

#include <array>

#include "localpoly/window/sample.hpp"
#include "support/simd.hpp"

namespace npmc {

// Prefix sums of count * t^k (0 < k < kPlain) and count * mean * t^k (k < kResponse) over a
// one-column sample, with t = (x - centre) / bandwidth.
//
// The sums run outward from the centre and are negative to its left. A window holds the centre, so
// its moments, prefix(last) - prefix(first), never contain a row from outside it: a dense cluster
// next door costs no digits.
template <int kPlain, int kResponse>
class PrefixMoments {
 public:
  static constexpr int kPacks = ceil_div(kPlain - 1 + kResponse, Pack::kSize);
  static constexpr int kMoments = kPacks * Pack::kSize;
  using Row = std::array<Pack, kPacks>;

  PrefixMoments(const Sample& sample, double bandwidth)
      : size_(sample.size),
        source_{sample.x.data(), sample.count.data(), sample.mean.data(), sample.tie_mask(), 0,
                1 / bandwidth} {}

  void recentre(double centre) {
    source_.centre = centre;
    ahead_ = origin_ = std::lower_bound(source_.x, source_.x + size_, centre) - source_.x;
    at_ahead_.fill(0.0);
    for (auto& side : checkpoints_) side.assign(1, at_ahead_);
  }

  // Tabulates the windows' upper edges, which only rise within a block. Writes prefix(j) - base to
  // table[j - first] for first <= j <= last, and returns base = prefix(first). Starting each table
  // from 0 keeps rounding from building up row by row. A table needs a spare pack of rows.
  Row fill_ahead(Index first, Index last, Row* table) {
    const Row base = plus(at_ahead_, sum_of(ahead_, first));
    table[0].fill(0.0);
    fill_upward(first, last, table);
    ahead_ = last;
    at_ahead_ = plus(base, table[last - first]);
    return base;
  }

  // The same for any other edges, with the base given.
  void fill(Index first, Index last, const Row& base, Row* table) {
    const Index anchor = std::clamp(origin_, first, last);
    const Row start = minus(prefix(anchor), base);
    fill_downward(first, anchor, start, table);
    table[anchor - first] = start;
    fill_upward(anchor, last, table + (anchor - first));
  }

 private:
  static constexpr Index kStride = 64;
  // Rows of a block are within 2 of its centre. Spare lanes may hold any row; this keeps their
  // powers finite, so that a count of 0 removes them.
  static constexpr double kMaxOffset = 4;

  // The loops take a copy, which their stores cannot alias.
  struct Source {
    const double *x, *count, *mean;
    Index tie_mask;
    double centre, inverse;

    NPMC_INLINE Pack counts(Index i) const { return Pack::load(count + (i & tie_mask)); }

    // One pack per moment, one lane per row.
    NPMC_INLINE void terms(Index i, Pack weights, Pack* out) const {
      const Pack t = min((Pack::load(x + i) - centre) * inverse, kMaxOffset);
      const Pack y = Pack::load(mean + i);
      Pack power = weights;
      NPMC_UNROLL
      for (int k = 0; k < kPlain; ++k, power *= t) {
        if (k > 0) out[k - 1] = power;
        if (k < kResponse) out[kPlain - 1 + k] = power * y;
      }
      NPMC_UNROLL
      for (int k = kPlain - 1 + kResponse; k < kMoments; ++k) out[k] = 0.0;
    }

    NPMC_INLINE void transposed_terms(Index i, Pack weights, Pack* out) const {
      terms(i, weights, out);
      NPMC_UNROLL
      for (int p = 0; p < kPacks; ++p) transpose(out + p * Pack::kSize);
    }
  };

  static NPMC_INLINE Row plus(Row a, const Row& b) {
    for (int p = 0; p < kPacks; ++p) a[p] += b[p];
    return a;
  }
  static NPMC_INLINE Row minus(Row a, const Row& b) {
    for (int p = 0; p < kPacks; ++p) a[p] -= b[p];
    return a;
  }

  // From table[0], which belongs to `first`.
  void fill_upward(Index first, Index last, Row* table) const {
    const Source source = source_;
    Row running = table[0];
    Pack rows[kMoments];
    for (Index i = first; i < last; i += Pack::kSize) {
      source.transposed_terms(i, source.counts(i), rows);
      NPMC_UNROLL
      for (int lane = 0; lane < Pack::kSize; ++lane) {
        NPMC_UNROLL
        for (int p = 0; p < kPacks; ++p) {
          table[i - first + lane + 1][p] = running[p] += rows[p * Pack::kSize + lane];
        }
      }
    }
  }

  // From `running`, which belongs to `last`.
  void fill_downward(Index first, Index last, Row running, Row* table) const {
    const Source source = source_;
    Pack rows[kMoments];
    for (Index i = first + round_up(last - first, Pack::kSize); (i -= Pack::kSize) >= first;) {
      source.transposed_terms(i, source.counts(i), rows);
      NPMC_UNROLL
      for (int lane = Pack::kSize - 1; lane >= 0; --lane) {
        if (i + lane >= last) continue;
        NPMC_UNROLL
        for (int p = 0; p < kPacks; ++p) {
          table[i - first + lane][p] = running[p] -= rows[p * Pack::kSize + lane];
        }
      }
    }
  }

  // The moments of rows first .. last - 1.
  Row sum_of(Index first, Index last) const {
    const Source source = source_;
    Pack totals[kMoments], next[kMoments];
    NPMC_UNROLL
    for (int k = 0; k < kMoments; ++k) totals[k] = 0.0;
    for (Index i = first; i < last; i += Pack::kSize) {
      const Pack count = source.counts(i);
      source.terms(i, i + Pack::kSize <= last ? count : where(first_lanes(last - i), count), next);
      NPMC_UNROLL
      for (int k = 0; k < kMoments; ++k) totals[k] += next[k];
    }
    Row row;
    NPMC_UNROLL
    for (int p = 0; p < kPacks; ++p) row[p] = lane_sums(totals + p * Pack::kSize);
    return row;
  }

  Row prefix(Index j) {
    const Index strides = std::abs(j - origin_) / kStride;
    if (j >= origin_) {
      std::vector<Row>& side = checkpoints_[0];
      for (Index k = length(side); k <= strides; ++k) {
        side.push_back(
            plus(side.back(), sum_of(origin_ + (k - 1) * kStride, origin_ + k * kStride)));
      }
      return plus(side[strides], sum_of(origin_ + strides * kStride, j));
    }
    std::vector<Row>& side = checkpoints_[1];
    if (const Index known = length(side); known <= strides) {
      // The rows are read in ascending order, which the cache's prefetcher can follow.
      side.resize(strides + 1);
      for (Index k = strides; k >= known; --k)
        side[k] = sum_of(origin_ - k * kStride, origin_ - (k - 1) * kStride);
      for (Index k = known; k <= strides; ++k) side[k] = minus(side[k - 1], side[k]);
    }
    return minus(side[strides], sum_of(j, origin_ - strides * kStride));
  }

  Index size_;
  Source source_;
  Index origin_ = 0;
  Index ahead_ = 0;  // the last upper edge
  Row at_ahead_;
  std::array<std::vector<Row>, 2> checkpoints_;  // every kStride rows, rightward and leftward
};

}  // namespace npmc
