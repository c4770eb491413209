#include "localpoly/fit/widening.hpp"

#include <queue>

#include "support/parallel.hpp"

namespace npmc {
namespace {

// A widened bandwidth over the distance to the last neighbour.
double margin_of(Kernel kernel) { return is_gaussian(kernel) ? 0.5 : 1.2; }

// The distance from a point to its k-th nearest value, starting from the run of k that held the
// nearest of the point before.
double kth_distance(const double* x, Index size, double point, Index k, Index& first) {
  if (first > 0 && point - x[first - 1] < x[first + k - 1] - point)
    first = std::clamp<Index>(std::lower_bound(x, x + size, point) - x - k, 0, size - k);
  for (int steps = 0; first + k < size && x[first + k] - point < point - x[first]; ++first) {
    if (++steps == 8)
      first = std::max<Index>(first, std::lower_bound(x, x + size, point) - x - k - 1);
  }
  return std::max(point - x[first], x[first + k - 1] - point);
}

// The bandwidths at points in one column, best given in ascending order.
void widen_along(const Sample& sample, Index k, double margin, double base, const double* points,
                 Index count, double* bandwidths) {
  const double* x = sample.x.data();
  Index run = std::clamp<Index>(std::lower_bound(x, x + sample.size, points[0]) - x - k, 0,
                                sample.size - k);
  // Every point from `low` to `high` is close enough to the same k values.
  double low = kInfinity, high = -kInfinity;
  std::fill_n(bandwidths, count, base);
  for (Index i = 0; i < count; ++i) {
    if (low <= points[i] && points[i] <= high) continue;
    bandwidths[i] = std::max(base, margin * kth_distance(x, sample.size, points[i], k, run));
    const double reach = 0.99 * base / margin;
    low = x[run + k - 1] - reach, high = x[run] + reach;
    // Far from 0 these sums may round outward.
    if (x[run + k - 1] - low > 1.001 * reach || high - x[run] > 1.001 * reach) low = kInfinity;
  }
}

// As kth_distance, in the largest scaled difference over the columns, or `enough` if it is no
// larger. The rows are scanned outward along the first column, in which they are sorted.
double kth_scaled_distance(const Matrix& rows, const double* point, Index k, double enough) {
  const Index columns = rows.rows(), size = rows.cols();
  Index right = 0;
  for (Index step = size; step > 0; step /= 2) {
    while (right + step <= size && rows(0, right + step - 1) < point[0]) right += step;
  }
  std::priority_queue<double> nearest;
  for (Index left = right - 1; left >= 0 || right < size;) {
    const bool goes_left =
        right == size || (left >= 0 && point[0] - rows(0, left) < rows(0, right) - point[0]);
    const double* row = &rows(0, goes_left ? left-- : right++);
    const double bound = length(nearest) == k ? nearest.top() : kInfinity;
    if (bound <= enough || std::abs(row[0] - point[0]) >= bound) break;
    double distance = 0;
    for (Index j = 0; j < columns; ++j) distance = std::max(distance, std::abs(row[j] - point[j]));
    if (distance >= bound) continue;
    if (length(nearest) == k) nearest.pop();
    nearest.push(distance);
  }
  return std::max(nearest.top(), enough);
}

}  // namespace

Matrix widened_bandwidths(const Sample& sample, Kernel kernel, const Widening& widening,
                          MatrixView points) {
  const Index columns = sample.columns(), k = std::min(widening.neighbours, sample.size);
  const double margin = margin_of(kernel);
  const Vector& base = widening.bandwidths;
  Matrix bandwidths(points.rows(), columns), scaled(columns, columns > 1 ? sample.size : 0);
  for (Index i = 0; i < scaled.cols(); ++i) {
    for (Index j = 0; j < columns; ++j) scaled(j, i) = (sample.x(i, j) - sample.x(0, j)) / base[j];
  }
  const double cost = points.rows() * (columns > 1 ? 1.0 * scaled.size() : 3.0);
  parallel_spans(points.rows(), columns > 1 ? 64 : 1 << 15, cost, [&](Index first, Index last) {
    if (columns == 1) {
      return widen_along(sample, k, margin, base[0], points.data() + first, last - first,
                         &bandwidths(first, 0));
    }
    Vector point(columns);
    for (Index i = first; i < last; ++i) {
      for (Index j = 0; j < columns; ++j) point[j] = (points(i, j) - sample.x(0, j)) / base[j];
      const double factor = margin * kth_scaled_distance(scaled, point.data(), k, 1 / margin);
      for (Index j = 0; j < columns; ++j) bandwidths(i, j) = factor * base[j];
    }
  });
  return bandwidths;
}

Matrix within_range(const Sample& sample, Matrix points) {
  for (Index j = 0; j < points.cols(); ++j) {
    const double low = sample.x.col(j).minCoeff(), high = sample.x.col(j).maxCoeff();
    for (double& value : points.col(j)) value = std::clamp(value, low, high);
  }
  return points;
}

LocalFit fit_widening(Sample& sample, Smoother smoother, const Widening& widening,
                      const std::optional<MatrixView>& points, Index term) {
  const std::optional<Sample> sorted = sample.columns() > 1 ? std::optional(sample) : std::nullopt;
  const auto widen = [&](MatrixView at) {
    return widened_bandwidths(sorted ? *sorted : sample, smoother.kernel, widening, at);
  };
  if (!points) return fit_varying(sample, smoother, nullptr, widening.bandwidths, widen, term);
  const Sample distinct(within_range(sample, *points), Vector::Zero(points->rows()));
  return fit_varying(sample, smoother, &distinct, widening.bandwidths, widen, term);
}

}  // namespace npmc
