// A polynomial kernel turns every weighted moment of a window into a combination of its plain
// moments, and those are differences of prefix sums.
#include <memory>

#include "localpoly/sweep/prefix_moments.hpp"
#include "localpoly/sweep/sweep.hpp"
#include "localpoly/window/window_edges.hpp"
#include "support/prefetch.hpp"

namespace npmc::sweeping {
namespace {

template <Kernel kKernel, int kDegree>
class PolynomialSweep {
  static constexpr bool kTriangular = kKernel == Kernel::kTriangular;
  static constexpr int kPower = parabola_power(kKernel);
  static constexpr int kKernelOrder = kTriangular ? 1 : 2 * kPower;
  static constexpr int kPlain = 2 * kDegree + kKernelOrder + 1;
  static constexpr int kResponse = kDegree + kKernelOrder + 1;
  // In bandwidths. Higher powers cancel more, so they get narrower blocks. The triangular kernel
  // needs every point of a block inside every window of it.
  static constexpr double kHalfWidth = kPlain > 9 ? 0.25 : kPlain > 5 || kTriangular ? 0.5 : 1.0;
  static constexpr Index kTableRows = 2 * kSweepChunk;

  using Prefix = PrefixMoments<kPlain, kResponse>;
  using Row = typename Prefix::Row;

 public:
  explicit PolynomialSweep(const SweepTask& task)
      : task_(task),
        prefix_(task.sample, task.bandwidth),
        stride_(std::min(kTableRows, task.sample.size) + Pack::kSize + 1),
        tables_(new Row[(kTriangular ? 3 : 2) * stride_]),
        // Expanding 1 - (t - a)^2 gives terms that add up to 2 (1 + |a|)^2 in size.
        limit_(4 * kTrustLimit / std::pow(2 * square(1 + kHalfWidth), kTriangular ? 1 : kPower)) {}

  void run(const SweepSink& sink) {
    const Sample& sample = task_.sample;
    Span window{0, 0};
    if (task_.span.first > 0) {
      window = window_span(sample.x.data(), sample.size, task_.points[task_.span.first],
                           task_.bandwidth);
    }
    reached_ = {window.first, window.first, window.last};
    for (Index first = task_.span.first; first < task_.span.last;) {
      const Block block = next_block(task_, first, kHalfWidth * task_.bandwidth);
      prefix_.recentre(block.centre);
      while (first < block.last) {
        const Index count = find_edges(first, std::min(kSweepChunk, block.last - first));
        sum_windows(first, count, block.centre);
        solve(task_, windows_, count, limit_, values_, leverages_);
        if (!sink({first, first + count}, values_, leverages_)) return;
        first += count;
      }
    }
  }

 private:
  struct Edges {
    Index lower, middle, upper;
  };

  // Finds the windows of up to `count` points, and returns how many of them fit the tables.
  Index find_edges(Index first, Index count) {
    const double *x = task_.sample.x.data(), *points = task_.points + first;
    const Index size = task_.sample.size;
    EdgeTracker<false> lower(x, size, task_.bandwidth, reached_.lower);
    EdgeTracker<false> middle(x, size, 0, reached_.middle);
    EdgeTracker<true> upper(x, size, task_.bandwidth, reached_.upper);
    const Index give_up = reached_.lower + reached_.upper + 4 * kTableRows;
    Index found = 0;
    do {
      const double highest = points[std::min(found + Pack::kSize, count) - 1];
      const Pack pack = min(Pack::load(points + found), highest);
      lower.advance(pack, highest, lower_ + found);
      upper.advance(pack, highest, upper_ + found);
      if constexpr (kTriangular) middle.advance(pack, highest, middle_ + found);
      found += Pack::kSize;
    } while (found < count && lower.edge() + upper.edge() < give_up);
    count = std::min(count, found);
    while (!fits(count - 1)) --count;
    for (Index i = count; i < round_up(count, Pack::kSize); ++i) {
      lower_[i] = lower_[i - 1];
      upper_[i] = upper_[i - 1];
      if constexpr (kTriangular) middle_[i] = middle_[i - 1];
    }
    reached_ = {lower_[count - 1], kTriangular ? middle_[count - 1] : 0, upper_[count - 1]};
    return count;
  }

  NPMC_INLINE bool fits(Index i) const {
    return lower_[i] - lower_[0] <= kTableRows && upper_[i] - upper_[0] <= kTableRows &&
           (!kTriangular || middle_[i] - middle_[0] <= kTableRows);
  }

  // Fills windows_ with the weighted moments of each pack of points.
  void sum_windows(Index first, Index count, double centre) {
    Row *lower = tables_.get(), *upper = lower + stride_, *middle = upper + stride_;
    const Edges base{lower_[0], kTriangular ? middle_[0] : 0, upper_[0]};
    const Row common = prefix_.fill_ahead(base.upper, reached_.upper, upper);
    prefix_.fill(base.lower, reached_.lower, common, lower);
    if constexpr (kTriangular) prefix_.fill(base.middle, reached_.middle, common, middle);

    // The moments of order 0 are counts, which need no table.
    const auto* starts = task_.sample.runs.starts.data();
    const Index padded = round_up(count, Pack::kSize);
    if (task_.sample.is_weighted()) {
      for (Index i = 0; i < padded; ++i) {
        const Sample& sample = task_.sample;
        counts_[i] = sample.weight_between(lower_[i], upper_[i]);
        if constexpr (kTriangular)
          count_balances_[i] = sample.weight_between(middle_[i], upper_[i]) -
                               sample.weight_between(lower_[i], middle_[i]);
      }
    } else if (!kTriangular && !task_.sample.has_ties() && task_.sample.size < (1 << 30)) {
      // Through 32 bits, the conversion vectorises.
      for (Index i = 0; i < padded; ++i) counts_[i] = static_cast<int>(upper_[i] - lower_[i]);
    } else
      for (Index i = 0; i < padded; ++i) {
        const Index left = starts[lower_[i]], right = starts[upper_[i]];
        counts_[i] = static_cast<double>(right - left);
        if constexpr (kTriangular)
          count_balances_[i] = static_cast<double>(right + left - 2 * starts[middle_[i]]);
      }

    const double inverse = 1 / task_.bandwidth;
    const bool is_large = task_.sample.size > 1 << 15;
    for (Index i = 0; i < count; i += Pack::kSize) {
      if (is_large && i % 8 == 0) {
        // The next chunk's rows, at its points and at both edges.
        for (const Index next : {first + count, reached_.lower, reached_.upper}) {
          fetch_ahead(task_.sample.x.data(), next + i);
          fetch_ahead(task_.sample.mean.data(), next + i);
        }
      }
      // `balance` holds the moments right of the point minus those left of it.
      Pack moments[1 + Prefix::kMoments], balance[1 + Prefix::kMoments];
      moments[0] = Pack::load(counts_ + i);
      if constexpr (kTriangular) balance[0] = Pack::load(count_balances_ + i);
      NPMC_UNROLL
      for (int lane = 0; lane < Pack::kSize; ++lane) {
        const Row& left = lower[lower_[i + lane] - base.lower];
        const Row& right = upper[upper_[i + lane] - base.upper];
        NPMC_UNROLL
        for (int p = 0; p < Prefix::kPacks; ++p) {
          moments[1 + p * Pack::kSize + lane] = right[p] - left[p];
          if constexpr (kTriangular) {
            const Pack own = middle[middle_[i + lane] - base.middle][p];
            balance[1 + p * Pack::kSize + lane] = (right[p] - own) - (own - left[p]);
          }
        }
      }
      NPMC_UNROLL
      for (int p = 0; p < Prefix::kPacks; ++p) {
        transpose(moments + 1 + p * Pack::kSize);
        if constexpr (kTriangular) transpose(balance + 1 + p * Pack::kSize);
      }
      Windows<kDegree>& out = windows_[i / Pack::kSize];
      NPMC_UNROLL
      for (int k = 0; k <= kDegree; ++k) out.magnitudes[k] = moments[2 * k];
      const Pack offset = out.offset = (Pack::load(task_.points + first + i) - centre) * inverse;
      apply_kernel<kPlain>(moments, balance, offset);
      apply_kernel<kResponse>(moments + kPlain, balance + kPlain, offset);
      NPMC_UNROLL
      for (int k = 0; k <= 2 * kDegree; ++k) out.weighted[k] = moments[k];
      NPMC_UNROLL
      for (int k = 0; k <= kDegree; ++k) out.responses[k] = moments[kPlain + k];
    }
  }

  // Turns sums of t^k into sums of K(t - offset) t^k.
  template <int kCount>
  static NPMC_INLINE void apply_kernel(Pack* moments, const Pack* balance, Pack offset) {
    if constexpr (kTriangular) {
      NPMC_UNROLL
      for (int k = 0; k + 1 < kCount; ++k) {
        moments[k] = mul_add(offset, balance[k], moments[k] - balance[k + 1]);
      }
    }
    const Pack constant = mul_sub(offset, offset, 1.0), slope = offset + offset;
    NPMC_UNROLL
    for (int pass = 1; pass <= kPower; ++pass) {
      NPMC_UNROLL
      for (int k = 0; k + 2 * pass < kCount; ++k) {
        moments[k] = mul_add(constant, moments[k], mul_add(slope, moments[k + 1], -moments[k + 2]));
      }
    }
  }

  const SweepTask& task_;
  Prefix prefix_;
  Index stride_;
  std::unique_ptr<Row[]> tables_;
  double limit_;
  Edges reached_{};  // at the last point done
  Windows<kDegree> windows_[kSweepChunk / Pack::kSize];
  Index lower_[kSweepChunk], middle_[kSweepChunk], upper_[kSweepChunk];
  double counts_[kSweepChunk], count_balances_[kSweepChunk];
  double values_[kSweepChunk], leverages_[kSweepChunk];
};

template <Kernel kKernel>
void sweep_with([[maybe_unused]] const SweepTask& task, [[maybe_unused]] const SweepSink& sink) {
  if constexpr (!is_gaussian(kKernel)) {
    with_degree(task.smoother.degree, [&](auto degree) {
      std::make_unique<PolynomialSweep<kKernel, decltype(degree)::value>>(task)->run(sink);
    });
  }
}

}  // namespace

void polynomial(const SweepTask& task, const SweepSink& sink) {
  with_kernel(task.smoother.kernel,
              [&](auto kernel) { sweep_with<decltype(kernel)::value>(task, sink); });
}

}  // namespace npmc::sweeping
