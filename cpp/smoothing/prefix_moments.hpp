#pragma once

#include <array>

#include "smoothing/sample.hpp"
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
      : x_(sample.x.data()),
        count_(sample.count.data()),
        mean_(sample.mean.data()),
        size_(sample.size),
        inverse_(1 / bandwidth) {}

  void recentre(double centre) {
    centre_ = centre;
    origin_ = std::lower_bound(x_, x_ + size_, centre) - x_;
    for (auto& side : checkpoints_) side.clear();
  }

  // Writes prefix(j) to table[j - first] for first <= j <= last. The table needs a spare pack of
  // rows.
  void fill(Index first, Index last, Row* table) {
    const Index anchor = std::clamp(origin_, first, last);
    const Row start = prefix(anchor);
    Row running = start;
    Pack rows[kMoments];
    for (Index i = first + round_up(anchor - first, Pack::kSize); (i -= Pack::kSize) >= first;) {
      transposed_terms(i, where(first_lanes(anchor - i), Pack::load(count_ + i)), rows);
      NPMC_UNROLL
      for (int lane = Pack::kSize - 1; lane >= 0; --lane) {
        NPMC_UNROLL
        for (int p = 0; p < kPacks; ++p) {
          table[i - first + lane][p] = running[p] -= rows[p * Pack::kSize + lane];
        }
      }
    }
    table[anchor - first] = running = start;
    for (Index i = anchor; i < last; i += Pack::kSize) {
      transposed_terms(i, Pack::load(count_ + i), rows);
      NPMC_UNROLL
      for (int lane = 0; lane < Pack::kSize; ++lane) {
        NPMC_UNROLL
        for (int p = 0; p < kPacks; ++p) {
          table[i - first + lane + 1][p] = running[p] += rows[p * Pack::kSize + lane];
        }
      }
    }
  }

 private:
  static constexpr Index kStride = 64;
  // Rows of a block are within 2 of its centre. Spare lanes may hold any row; this keeps their
  // powers finite, so that a count of 0 removes them.
  static constexpr double kMaxOffset = 4;

  // One pack per moment, one lane per row.
  NPMC_INLINE void terms(Index i, Pack count, Pack* out) const {
    const Pack t = min((Pack::load(x_ + i) - centre_) * inverse_, kMaxOffset);
    const Pack mean = Pack::load(mean_ + i);
    Pack power = count;
    NPMC_UNROLL
    for (int k = 0; k < kPlain; ++k, power *= t) {
      if (k > 0) out[k - 1] = power;
      if (k < kResponse) out[kPlain - 1 + k] = power * mean;
    }
    NPMC_UNROLL
    for (int k = kPlain - 1 + kResponse; k < kMoments; ++k) out[k] = 0.0;
  }

  NPMC_INLINE void transposed_terms(Index i, Pack count, Pack* out) const {
    terms(i, count, out);
    NPMC_UNROLL
    for (int p = 0; p < kPacks; ++p) transpose(out + p * Pack::kSize);
  }

  // prefix(to), given prefix(from).
  Row extend(Row row, Index from, Index to) const {
    if (from == to) return row;
    const Index last = std::max(from, to);
    Pack totals[kMoments], next[kMoments];
    NPMC_UNROLL
    for (int k = 0; k < kMoments; ++k) totals[k] = 0.0;
    for (Index i = std::min(from, to); i < last; i += Pack::kSize) {
      const Pack count = Pack::load(count_ + i);
      terms(i, i + Pack::kSize <= last ? count : where(first_lanes(last - i), count), next);
      NPMC_UNROLL
      for (int k = 0; k < kMoments; ++k) totals[k] += next[k];
    }
    NPMC_UNROLL
    for (int p = 0; p < kPacks; ++p) {
      Pack* block = totals + p * Pack::kSize;
      transpose(block);
      NPMC_UNROLL
      for (int lane = 1; lane < Pack::kSize; ++lane) block[0] += block[lane];
      row[p] = to > from ? row[p] + block[0] : row[p] - block[0];
    }
    return row;
  }

  Row prefix(Index j) {
    const Index step = j < origin_ ? -kStride : kStride, strides = (j - origin_) / step;
    auto& side = checkpoints_[j < origin_];
    const auto at_stride = [&](Index k) {
      Row row;
      row.fill(0.0);
      return k == 0 ? row : side[k - 1];
    };
    for (Index k = length(side); k < strides; ++k) {
      side.push_back(extend(at_stride(k), origin_ + k * step, origin_ + (k + 1) * step));
    }
    return extend(at_stride(strides), origin_ + strides * step, j);
  }

  const double *x_, *count_, *mean_;
  Index size_;
  double inverse_;
  double centre_ = 0;
  Index origin_ = 0;
  std::array<std::vector<Row>, 2> checkpoints_;  // every kStride rows, rightward and leftward
};

}  // namespace npmc
