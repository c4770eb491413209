#include "localpoly/search/gaussian_windows.hpp"

#include "localpoly/sweep/sweep.hpp"

namespace npmc {
namespace {

// A row goes to so many nodes, which are at least so many to a bandwidth.
constexpr Index kSpreadNodes = 12, kNodesPerBandwidth = 4;
// In bandwidths. A row further off weighs less than rounding.
constexpr double kWindowReach = 8;
// A window of so few rows is summed as it is.
constexpr Index kPlainRows = 96;
// A term must keep this share of its squares after those before it.
constexpr double kLeastPivot = 1e-3;

// `are_means` says whether the responses are still to be multiplied by the weights.
template <int kDegree>
std::pair<double, double> fit_gaussian_window(const double* x, const double* weights,
                                              const double* responses, bool are_means, Span span,
                                              double centre, double bandwidth) {
  Pack plain[2 * kDegree + 1], response[kDegree + 1];
  for (Pack& total : plain) total = 0.0;
  for (Pack& total : response) total = 0.0;
  for (Index i = span.first; i < span.last; i += Pack::kSize) {
    const Mask inside = first_lanes(span.last - i);
    const Pack t = where(inside, (Pack::load(x + i) - centre) * (1 / bandwidth));
    const Pack kernel = where(inside, decay(0.5 * square(t)));
    Pack weight = kernel * Pack::load(weights + i),
         value = (are_means ? weight : kernel) * Pack::load(responses + i);
    NPMC_UNROLL
    for (Pack& total : plain) total += weight, weight *= t;
    NPMC_UNROLL
    for (Pack& total : response) total += value, value *= t;
  }
  // Elimination from the highest power down leaves the constant's equation.
  double moments[2 * kDegree + 1], system[kDegree + 1][kDegree + 2];
  for (int k = 0; k <= 2 * kDegree; ++k) moments[k] = sum(plain[k]);
  for (int k = 0; k <= kDegree; ++k) {
    system[k][0] = sum(response[k]);
    for (int l = 0; l <= kDegree; ++l) system[k][l + 1] = moments[k + l];
  }
  for (int k = kDegree; k >= 0; --k) {
    if (!(system[k][k + 1] > kLeastPivot * std::max(moments[2 * k], moments[0])))
      return {kNaN, kNaN};
    for (int r = 0; r < k; ++r) {
      const double factor = system[r][k + 1] / system[k][k + 1];
      for (int l = 0; l <= k; ++l) system[r][l] -= factor * system[k][l];
    }
  }
  return {system[0][0] / system[0][1], 1 / system[0][1]};
}

}  // namespace

const Matrix& GaussianWindows::grid(Index level) const {
  return grids_[level].get([&] {
    const double* x = sample_.x.data();
    const Index steps = Index{1} << level, before = kSpreadNodes / 2 - 1;
    const double step = (x[sample_.size - 1] - x[0]) / steps;
    Matrix nodes = Matrix::Zero(steps + kSpreadNodes + Pack::kSize, 3);
    for (Index k = 0; k < nodes.rows(); ++k) nodes(k, 0) = (k - before) * step;
    double scales[kSpreadNodes];
    for (Index k = 0; k < kSpreadNodes; ++k) {
      scales[k] = 1;
      for (Index l = 0; l < kSpreadNodes; ++l) scales[k] /= l == k ? 1 : k - l;
    }
    for (Index i = 0; i < sample_.size; ++i) {
      const double place = (x[i] - x[0]) / step;
      const auto first = static_cast<Index>(place);
      const double t = place - first + before;
      double shares[kSpreadNodes], running = sample_.count[i];
      for (Index k = 0; k < kSpreadNodes; ++k) shares[k] = running * scales[k], running *= t - k;
      running = 1;
      for (Index k = kSpreadNodes - 1; k >= 0; running *= t - k, --k) {
        nodes(first + k, 1) += shares[k] * running;
        nodes(first + k, 2) += shares[k] * running * sample_.mean[i];
      }
    }
    return nodes;
  });
}

std::pair<double, double> GaussianWindows::fit(Index row, double bandwidth) const {
  const double *x = sample_.x.data(), reach = kWindowReach * bandwidth,
               range = x[sample_.size - 1] - x[0];
  Span span{std::max<Index>(0, row - kPlainRows), std::min(sample_.size, row + kPlainRows)};
  Index level = 0;
  while (level < kLevels && bandwidth * (Index{1} << level) < kNodesPerBandwidth * range) ++level;
  const auto within = [&](Span rows) {
    return Span{std::lower_bound(x + rows.first, x + row, x[row] - reach) - x,
                std::upper_bound(x + row, x + rows.last, x[row] + reach) - x};
  };
  span = within(span);
  const bool is_plain = span.last - span.first < kPlainRows || level == kLevels ||
                        (Index{1} << level) > 4 * sample_.size;
  if (is_plain && span.last - span.first >= kPlainRows) span = within({0, sample_.size});
  std::pair<double, double> found;
  sweeping::with_degree(degree_, [&](auto degree) {
    const auto solve = fit_gaussian_window<decltype(degree)::value>;
    if (is_plain)
      return void(found = solve(x, sample_.count.data(), sample_.mean.data(), true, span, x[row],
                                bandwidth));
    const Matrix& nodes = grid(level);
    const double centre = x[row] - x[0], step = range / (Index{1} << level);
    const auto node_at = [&](double position) {
      return static_cast<Index>(
          std::clamp<double>((position - nodes(0, 0)) / step + 1, 0, nodes.rows() - Pack::kSize));
    };
    found = solve(&nodes(0, 0), &nodes(0, 1), &nodes(0, 2), false,
                  {node_at(centre - reach), node_at(centre + reach)}, centre, bandwidth);
  });
  return found;
}

}  // namespace npmc
