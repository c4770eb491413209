#include "localpoly/search/weighted_score.hpp"

#include "localpoly/sweep/sweep.hpp"
#include "support/parallel.hpp"

namespace npmc {
namespace {

// The leave-one-out residual, with the prediction kept from `low` to `high`. A row that nothing
// else predicts counts as badly as any could.
NPMC_INLINE double bounded_residual(double y, double fitted, double slack, double low,
                                    double high) {
  const double residual = std::min(std::max((y - fitted) / slack, y - high), y - low);
  return slack > 1e-9 ? residual : std::max(high - y, y - low);
}

}  // namespace

double score_of_fit(const LocalFit& fit, VectorView y, const Vector& weights, Criterion criterion,
                    bool bounded) {
  if (fit.underdetermined && !bounded) return kInfinity;
  const double low = bounded ? y.minCoeff() : -kInfinity, high = bounded ? y.maxCoeff() : kInfinity;
  ScoreSum<double> total;
  for (Index i = 0; i < y.size(); ++i) {
    const double weight = weights.size() ? weights[i] : 1, slack = 1 - weight * fit.leverages[i];
    double residual = y[i] - fit.values[i];
    if (criterion == Criterion::kCV) {
      if (!(slack > kMinSlack) && !bounded) return kInfinity;
      residual =
          bounded ? bounded_residual(y[i], fit.values[i], slack, low, high) : residual / slack;
    }
    total += {weight * square(residual), slack};
  }
  return final_score(criterion, total, y.size());
}

double score_widened(const Sample& sample, VectorView y, const Vector& weights, Smoother smoother,
                     const Widening& widening, double low, double high,
                     const GaussianWindows& windows) {
  const double *x = sample.x.data(), usual = widening.bandwidths[0];
  RowFit direct(sample, smoother);
  const bool is_unbounded = smoother.kernel == Kernel::kGaussian;
  double total = 0;
  const auto add_row = [&](Index row, double bandwidth, double value, double leverage) {
    const auto holds = [&] { return is_sound(value, leverage * sample.heaviest(row)); };
    if (bandwidth != usual) value = kNaN;
    if (is_unbounded && !holds()) std::tie(value, leverage) = windows.fit(row, bandwidth);
    if (!holds()) {
      const WindowFit fit = direct(row, bandwidth);
      value = fit.value, leverage = 1 - fit.slack;
    }
    for (Index k = sample.runs.starts[row]; k < sample.runs.starts[row + 1]; ++k) {
      const Index i = sample.runs.order[k];
      const double weight = weights.size() ? weights[i] : 1;
      total += weight * square(bounded_residual(y[i], value, 1 - weight * leverage, low, high));
    }
  };
  const auto add_rows = [&](Span rows, const double* values, const double* leverages) {
    if (rows.first >> 12 != rows.last >> 12) checkpoint();
    const Index count = rows.last - rows.first;
    const Matrix bandwidths = widened_bandwidths(sample, smoother.kernel, widening,
                                                 sample.x.middleRows(rows.first, count));
    Pack squares = 0.0;
    for (Index k = 0; k < count; k += Pack::kSize) {
      if (k + Pack::kSize <= count && sample.tie_mask() == 0) {
        const Pack value = Pack::load(values + k), slack = 1.0 - Pack::load(leverages + k);
        const Mask sound =
            is_scorable(Criterion::kCV, value, slack) & (Pack::load(&bandwidths(k, 0)) == usual);
        if (!any(without(first_lanes(Pack::kSize), sound))) {
          const Pack own = Pack::load(&sample.mean[rows.first + k]);
          const Pack residual = min(max((own - value) / slack, own - high), own - low);
          squares = mul_add(residual, residual, squares);
          continue;
        }
      }
      for (Index i = k; i < std::min(k + Pack::kSize, count); ++i)
        add_row(rows.first + i, bandwidths(i, 0), values[i], leverages[i]);
    }
    total += sum(squares);
    return true;
  };
  if (is_unbounded) {
    // Where most windows widen, the sweep would be wasted.
    const Matrix bandwidths =
        widened_bandwidths(sample, smoother.kernel, widening, sample.x.topRows(sample.size));
    if (2 * (bandwidths.array() == usual).count() < sample.size) {
      for (Index row = 0; row < sample.size; ++row) {
        if (row % 4096 == 4095) checkpoint();
        add_row(row, bandwidths(row, 0), kNaN, kNaN);
      }
      return total;
    }
  }
  sweep({sample, smoother, usual, 0, x, {0, sample.size}}, std::cref(add_rows));
  return total;
}

Vector score_with_weights(MatrixView x, VectorView y, const Vector& weights, Smoother smoother,
                          Criterion criterion, const Matrix& grid) {
  const Sample sample(x, y, weights);
  Vector scores = Vector::Constant(std::lround(whole_power(grid.rows(), grid.cols())), kInfinity);
  parallel_for(scores.size(), 100.0 * y.size() * scores.size(), [&](Index k) {
    Vector bandwidths(grid.cols());
    for (Index j = 0, rest = k; j < grid.cols(); ++j, rest /= grid.rows())
      bandwidths[j] = grid(rest % grid.rows(), j);
    if (!(bandwidths.minCoeff() > 0)) return;
    Sample own = sample;
    scores[k] =
        score_of_fit(fit_observations(own, smoother, bandwidths, 0, true), y, weights, criterion);
  });
  return scores;
}

}  // namespace npmc
