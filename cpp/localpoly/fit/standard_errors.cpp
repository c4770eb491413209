#include "localpoly/fit/standard_errors.hpp"

#include "localpoly/window/direct_fit.hpp"
#include "localpoly/window/neighbours.hpp"
#include "support/parallel.hpp"

namespace npmc {
namespace {

// Points times rows, below which every point is worked out.
constexpr double kExactWork = 2e7;
constexpr double kAnchorsPerBandwidth = 20;

}  // namespace

StandardErrors standard_errors(Sample& sample, const Vector& weights, VectorView variances,
                               Smoother smoother, MatrixView points, MatrixView bandwidths,
                               Index term) {
  const Neighbours neighbours(sample, bandwidths.colwise().mean().transpose());
  // Per row, over its observations: the sums of w^2 v, and of w^2 for the degrees of freedom.
  Matrix sums = Matrix::Zero(sample.size, 2);
  for (Index k = 0; k < sample.size; ++k) {
    for (Index i = sample.runs.starts[k]; i < sample.runs.starts[k + 1]; ++i) {
      const Index row = sample.runs.order[i];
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
  const bool thins = sample.columns() == 1 && 1.0 * count * sample.size > kExactWork;
  Indices anchors{0};
  for (Index k = 1; k < count; ++k) {
    const Index last = order[anchors.back()];
    if (!thins || k + 1 == count ||
        points(order[k + 1], 0) - points(last, 0) >
            std::min(bandwidth(last, 0), bandwidth(order[k], 0)) / kAnchorsPerBandwidth)
      anchors.push_back(k);
  }

  StandardErrors result{Vector(count), Vector(count)};
  parallel_spans(length(anchors), 16, 2.0 * length(anchors) * sample.x.size(),
                 [&](Index first, Index last) {
                   DirectFit direct(sample, smoother);
                   std::vector<Axis> axes(sample.columns());
                   std::vector<Span> spans;
                   for (Index a = first; a < last; ++a) {
                     const Index i = order[anchors[a]];
                     for (Index j = 0; j < length(axes); ++j)
                       axes[j] = Axis(smoother.kernel, points(i, j), bandwidth(i, j));
                     neighbours.find_for_direct_fit(smoother.kernel, axes, kNoRow, spans);
                     result.errors[i] = result.degrees[i] = kNaN;
                     if (std::isnan(direct(axes, spans, kNoRow, term).value)) continue;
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
                     result.errors[i] = std::sqrt(variance);
                     result.degrees[i] = fourth > 0 ? square(second) / fourth : 1;
                   }
                 });
  for (Index a = 1; a < length(anchors); ++a) {
    const Index left = order[anchors[a - 1]], right = order[anchors[a]];
    const double gap = points(right, 0) - points(left, 0);
    for (Index k = anchors[a - 1] + 1; k < anchors[a]; ++k) {
      const double share = gap > 0 ? (points(order[k], 0) - points(left, 0)) / gap : 0;
      for (Vector* values : {&result.errors, &result.degrees})
        (*values)[order[k]] = (1 - share) * (*values)[left] + share * (*values)[right];
    }
  }
  return result;
}

}  // namespace npmc
