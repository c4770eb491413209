#include "localpoly/fit/standard_errors.hpp"

#include <optional>
#include <tuple>
#include <utility>

#include "localpoly/window/direct_fit.hpp"
#include "localpoly/window/neighbours.hpp"
#include "support/parallel.hpp"

namespace npmc {
namespace {

// Points times rows, below which every point is worked out.
constexpr double kExactWork = 2e7;
constexpr double kAnchorsPerBandwidth = 10, kStraight = 0.01;
constexpr Index kMergedRows = 32, kRunsPerWindow = 100;

// A one-column sample with runs of rows merged at their mean, where each is a small part of every
// window that holds it. The rows of `sums` are added up likewise.
Sample coarsened(const Sample& sample, double bandwidth, Matrix& sums) {
  const double* x = sample.x.data();
  Vector centres(sample.size), weights(sample.size);
  Index size = 0;
  Span near{0, 0};
  for (Index first = 0; first < sample.size; first += kMergedRows) {
    const Index last = std::min(first + kMergedRows, sample.size);
    while (x[first] - x[near.first] > bandwidth / 2) ++near.first;
    while (near.last < sample.size && x[near.last] - x[first] <= bandwidth / 2) ++near.last;
    const bool merges =
        near.last - near.first >= kRunsPerWindow * kMergedRows &&
        kRunsPerWindow * (x[last - 1] - x[first]) <= x[near.last - 1] - x[near.first];
    for (Index start = first, step = merges ? last - first : 1; start < last;
         start += step, ++size) {
      const auto counts = sample.count.segment(start, step).array();
      weights[size] = counts.sum();
      centres[size] =
          x[start] + (counts * (sample.x.col(0).segment(start, step).array() - x[start])).sum() /
                         weights[size];
      for (Index j = 0; j < sums.cols(); ++j)
        sums(size, j) = sums.col(j).segment(start, step).sum();
    }
  }
  return Sample(centres.head(size), Vector::Zero(size), weights.head(size));
}

// The standard error of a window's latest fit, and its degrees of freedom.
std::pair<double, double> error_of(const DirectFit& direct, const Sample& sample,
                                   const Matrix& sums, Index term) {
  const Vector influence = direct.influence(term);
  const double largest = influence.cwiseAbs().maxCoeff();
  double variance = 0, second = 0, fourth = 0;
  for (Index k = 0; k < influence.size(); ++k) {
    const Index row = direct.rows()[k];
    const double squared = square(influence[k] / largest);
    variance += square(influence[k]) * sums(row, 0);
    second += squared * sample.count[row];
    fourth += square(squared) * sums(row, 1);
  }
  return {std::sqrt(variance), fourth > 0 ? square(second) / fourth : 1};
}

}  // namespace

StandardErrors standard_errors(Sample& whole, const Vector& weights, VectorView variances,
                               Smoother smoother, MatrixView points, MatrixView bandwidths,
                               Index term) {
  const Neighbours among_all(whole, bandwidths.colwise().mean().transpose());
  // Per row, over its observations: the sums of w^2 v, and of w^2 for the degrees of freedom.
  Matrix sums = Matrix::Zero(whole.size, 2);
  for (Index k = 0; k < whole.size; ++k) {
    for (Index i = whole.runs.starts[k]; i < whole.runs.starts[k + 1]; ++i) {
      const Index row = whole.runs.order[i];
      const double squared = weights.size() ? square(weights[row]) : 1;
      sums(k, 0) += squared * variances[row];
      sums(k, 1) += squared;
    }
  }
  const Index count = points.rows();
  const auto bandwidth = [&](Index i, Index j) {
    return bandwidths(bandwidths.rows() > 1 ? i : 0, j);
  };
  const Indices order = stable_order(points.col(0));
  Vector along(count);
  for (Index k = 0; k < count; ++k) along[k] = points(order[k], 0);
  const bool thins = whole.columns() == 1 && 1.0 * count * whole.size > kExactWork;
  std::optional<Sample> coarse;
  if (thins) coarse = coarsened(whole, bandwidths.minCoeff(), sums);
  const Sample& sample = thins ? *coarse : whole;
  const Neighbours neighbours = thins ? Neighbours(sample) : among_all;
  Indices anchors{0};
  for (Index k = 1; k < count; ++k) {
    const Index last = order[anchors.back()];
    if (!thins || k + 1 == count ||
        along[k + 1] - along[anchors.back()] >
            std::min(bandwidth(last, 0), bandwidth(order[k], 0)) / kAnchorsPerBandwidth)
      anchors.push_back(k);
  }

  StandardErrors result{Vector(count), Vector(count)};
  // Here and below, points are counted in ascending order.
  const auto work_out = [&](const Indices& places) {
    parallel_spans(length(places), 16, 2.0 * length(places) * sample.x.size(),
                   [&](Index first, Index last) {
                     DirectFit direct(sample, smoother);
                     std::vector<Axis> axes(sample.columns());
                     std::vector<Span> spans;
                     for (Index a = first; a < last; ++a) {
                       const Index i = order[places[a]];
                       for (Index j = 0; j < length(axes); ++j)
                         axes[j] = Axis(smoother.kernel, points(i, j), bandwidth(i, j));
                       neighbours.find_for_direct_fit(smoother.kernel, axes, kNoRow, spans);
                       const bool exists = !std::isnan(direct(axes, spans, kNoRow, term).value);
                       std::tie(result.errors[i], result.degrees[i]) =
                           exists ? error_of(direct, sample, sums, term) : std::pair(kNaN, kNaN);
                     }
                   });
  };
  const auto interpolated = [&](const Vector& values, Span gap, Index k) {
    const double width = along[gap.last] - along[gap.first];
    const double share = width > 0 ? (along[k] - along[gap.first]) / width : 0;
    return (1 - share) * values[order[gap.first]] + share * values[order[gap.last]];
  };

  work_out(anchors);
  // Gaps are halved until a straight line meets the error at the middle.
  std::vector<Span> open, settled;
  for (Index a = 1; a < length(anchors); ++a) open.push_back({anchors[a - 1], anchors[a]});
  while (!open.empty()) {
    std::vector<Span> gaps;
    Indices middles;
    for (const Span gap : std::exchange(open, {})) {
      if (gap.last - gap.first < 2) continue;
      const double *values = along.data(), centre = (along[gap.first] + along[gap.last]) / 2;
      gaps.push_back(gap);
      middles.push_back(std::lower_bound(values + gap.first + 1, values + gap.last - 1, centre) -
                        values);
    }
    work_out(middles);
    for (Index g = 0; g < length(gaps); ++g) {
      const Span gap = gaps[g];
      const Index middle = middles[g];
      const double exact = result.errors[order[middle]],
                   line = interpolated(result.errors, gap, middle);
      // A middle close to one end says little about the rest.
      const double width = along[gap.last] - along[gap.first];
      const bool is_central =
          std::min(along[middle] - along[gap.first], along[gap.last] - along[middle]) >= width / 4;
      const bool is_straight =
          std::abs(line - exact) <= kStraight * exact || (std::isnan(exact) && std::isnan(line));
      for (const Span half : {Span{gap.first, middle}, Span{middle, gap.last}})
        (is_central && is_straight ? settled : open).push_back(half);
    }
  }
  parallel_for(length(settled), 10.0 * count, [&](Index g) {
    for (Index k = settled[g].first + 1; k < settled[g].last; ++k) {
      for (Vector* values : {&result.errors, &result.degrees})
        (*values)[order[k]] = interpolated(*values, settled[g], k);
    }
  });
  return result;
}

}  // namespace npmc
