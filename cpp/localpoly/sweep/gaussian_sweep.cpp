// About a block's centre the Gaussian weight of a row at t, seen from a point at a, is
//   exp(-t^2 / 2) * exp(-a^2 / 2) * sum over k of (t a)^k / k!.
// With |a| <= 1/2 the series reaches rounding error in kSeries terms, so one set of sums over the
// rows serves every point of the block. The truncated kernel adds and removes rows at the edges.
#include <memory>

#include "localpoly/sweep/sweep.hpp"
#include "localpoly/window/window_edges.hpp"
#include "support/parallel.hpp"

namespace npmc::sweeping {
namespace {

constexpr double kHalfWidth = 0.5;
constexpr int kSeries = 28;
// Rows further than this many bandwidths from a block weigh under 1e-31, and are left out.
constexpr double kHorizon = 12.5;
// exp(|t a|), the growth of the series' terms, for the rows that carry weight.
constexpr double kSeriesGrowth = 10;

template <int kDegree>
class GaussianSweep {
  static constexpr int kSums = kSeries + 2 * kDegree;

 public:
  explicit GaussianSweep(const SweepTask& task)
      : task_(task),
        sample_(task.sample),
        inverse_(1 / task.bandwidth),
        truncated_(task.smoother.kernel == Kernel::kTruncated),
        reach_(kernel_reach(task.smoother.kernel, task.bandwidth)) {}

  void run(const SweepSink& sink) {
    for (Index first = task_.span.first; first < task_.span.last;) {
      const Block block = next_block(task_, first, kHalfWidth * task_.bandwidth);
      start_block(first, block.centre);
      while (first < block.last) {
        const Index count = std::min(kSweepChunk, block.last - first);
        for (Index i = 0; i < count; i += Pack::kSize) {
          windows_[i / Pack::kSize] =
              sum_windows(first + i, std::min<Index>(Pack::kSize, count - i));
        }
        solve(task_, windows_, count, kTrustLimit / kSeriesGrowth, values_, leverages_);
        if (!sink({first, first + count}, values_, leverages_)) return;
        first += count;
      }
    }
  }

 private:
  void start_block(Index first, double centre) {
    centre_ = centre;
    const double* x = sample_.x.data();
    window_ = truncated_ ? window_span(x, sample_.size, task_.points[first], reach_)
                         : window_span(x, sample_.size, centre, kHorizon * task_.bandwidth);
    if (window_.last - window_.first > 4096) checkpoint();
    Pack plain[kSums], response[kSums];
    for (int k = 0; k < kSums; ++k) plain[k] = response[k] = 0.0;
    // Two packs at a time halve the traffic to the sums.
    for (Index i = window_.first; i < window_.last; i += 2 * Pack::kSize) {
      Pack t[2], term[2], mean[2];
      NPMC_UNROLL
      for (int half = 0; half < 2; ++half) {
        const Index row = i + half * Pack::kSize;
        const Mask inside = first_lanes(window_.last - row);
        t[half] = where(inside, (Pack::load(x + row) - centre) * inverse_);
        term[half] = where(inside, Pack::load(&sample_.count[row])) * decay(0.5 * square(t[half]));
        mean[half] = Pack::load(&sample_.mean[row]);
      }
      for (int k = 0; k < kSums; ++k) {
        plain[k] += term[0] + term[1];
        response[k] = mul_add(term[0], mean[0], mul_add(term[1], mean[1], response[k]));
        term[0] *= t[0];
        term[1] *= t[1];
      }
    }
    for (int k = 0; k < kSums; ++k) {
      plain_[k] = sum(plain[k]);
      response_[k] = sum(response[k]);
    }
    for (int k = 0; k <= kDegree; ++k) magnitudes_[k] = plain_[2 * k];
    if (truncated_) return;
    if (window_.first > 0) allow_for_neglected(window_.first - 1);
    if (window_.last < sample_.size) allow_for_neglected(window_.last);
  }

  // Counts as rounding error the most that the rows from `nearest` outward could have added.
  void allow_for_neglected(Index nearest) {
    const double t = std::abs(sample_.x(nearest, 0) - centre_) * inverse_;
    const double weight = sample_.observations() * std::exp(-0.5 * square(t - kHalfWidth));
    double error = weight / std::numeric_limits<double>::epsilon();
    for (int k = 0; k <= kDegree && weight > 0; ++k, error *= t * t) magnitudes_[k] += error;
  }

  void update(Index row, double sign) {
    const double t = (sample_.x(row, 0) - centre_) * inverse_, mean = sample_.mean[row];
    double terms[kSums];
    terms[0] = sign * sample_.count[row] * std::exp(-0.5 * t * t);
    for (int k = 1; k < 4; ++k) terms[k] = terms[k - 1] * t;
    const double fourth = square(t * t);
    for (int k = 4; k < kSums; ++k) terms[k] = terms[k - 4] * fourth;
    for (int k = 0; k < kSums; ++k) {
      plain_[k] += terms[k];
      response_[k] += terms[k] * mean;
    }
    for (int k = 0; k <= kDegree; ++k) magnitudes_[k] += std::abs(terms[2 * k]);
  }

  void slide_to(double point) {
    const double* x = sample_.x.data();
    while (window_.last < sample_.size && x[window_.last] - point <= reach_)
      update(window_.last++, 1);
    while (window_.first < window_.last && x[window_.first] - point < -reach_) {
      update(window_.first++, -1);
    }
  }

  Windows<kDegree> sum_windows(Index first, Index lanes) {
    const Pack points = min(Pack::load(task_.points + first), task_.points[first + lanes - 1]);
    const Pack offset = (points - centre_) * inverse_;
    // The sums as each lane's point sees them.
    double plain[kSums][Pack::kSize], response[kSums][Pack::kSize];
    if (truncated_) {
      for (int lane = 0; lane < Pack::kSize; ++lane) {
        slide_to(points[lane]);
        for (int k = 0; k < kSums; ++k) {
          plain[k][lane] = plain_[k];
          response[k][lane] = response_[k];
        }
      }
    }
    Windows<kDegree> windows;
    windows.offset = offset;
    auto& [_, weighted, responses, magnitudes] = windows;
    for (Pack& total : weighted) total = 0.0;
    for (Pack& total : responses) total = 0.0;
    Pack coefficient = decay(0.5 * offset * offset);
    NPMC_UNROLL
    for (int k = 0; k < kSeries; ++k) {
      NPMC_UNROLL
      for (int m = 0; m <= 2 * kDegree; ++m) {
        weighted[m] = mul_add(coefficient, truncated_ ? Pack::load(plain[k + m]) : plain_[k + m],
                              weighted[m]);
      }
      NPMC_UNROLL
      for (int m = 0; m <= kDegree; ++m) {
        responses[m] = mul_add(
            coefficient, truncated_ ? Pack::load(response[k + m]) : response_[k + m], responses[m]);
      }
      coefficient *= offset * (1.0 / (k + 1));
    }
    for (int k = 0; k <= kDegree; ++k) magnitudes[k] = magnitudes_[k];
    return windows;
  }

  const SweepTask& task_;
  const Sample& sample_;
  double inverse_;
  bool truncated_;
  double reach_;
  double centre_ = 0;
  Span window_{};
  double plain_[kSums];     // sums of exp(-t^2 / 2) t^k
  double response_[kSums];  // the same, times y
  double magnitudes_[kDegree + 1];
  Windows<kDegree> windows_[kSweepChunk / Pack::kSize];
  double values_[kSweepChunk], leverages_[kSweepChunk];
};

}  // namespace

void gaussian(const SweepTask& task, const SweepSink& sink) {
  with_degree(task.smoother.degree, [&](auto degree) {
    std::make_unique<GaussianSweep<decltype(degree)::value>>(task)->run(sink);
  });
}

}  // namespace npmc::sweeping
