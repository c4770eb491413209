#include "window_test/window_statistic.hpp"

namespace npmc {
namespace {

// What R uses for tau^2 when its estimate is 0, in the units of the values.
constexpr double kTauSquaredFloor = 1e-13;

}  // namespace

double window_statistic(const Indices& order, VectorView values, Index window) {
  const Index n = length(order), cells = n - window + 1;
  const double p = static_cast<double>(window);
  Vector e = values(order);
  e.array() -= e[0];
  e.array() -= e.mean();
  const double largest = e.cwiseAbs().maxCoeff();
  if (largest == 0) return 0;
  // A power of two changes no digit, and keeps the fourth powers in tau^2 within range.
  const double scale = std::ldexp(1.0, std::ilogb(largest));
  e *= 1 / scale;

  Vector window_sums(cells);
  double running = e.head(window).sum();
  window_sums[0] = running;
  for (Index i = 1; i < cells; ++i) window_sums[i] = running += e[i + window - 1] - e[i - 1];
  // A value lies in p windows, except near the ends.
  double covered_squares = p * e.squaredNorm();
  for (Index i = 0; i < window - 1; ++i)
    covered_squares -= (p - 1 - i) * (square(e[i]) + square(e[n - 1 - i]));
  const double between =
      (window_sums.array() - window_sums.mean()).square().sum() / (p * (cells - 1));
  const double within = (covered_squares - window_sums.squaredNorm() / p) / (cells * (p - 1));

  const auto step = [&](Index from) {
    return e.segment(from + 1, n - 3).array() - e.segment(from, n - 3).array();
  };
  const double tau_squared = (step(0) * step(2)).square().sum() / (4.0 * (n - 3));
  const double tau =
      tau_squared > 0 ? std::sqrt(tau_squared) : std::sqrt(kTauSquaredFloor) / square(scale);
  return std::sqrt(cells) * (between - within) /
         (tau * std::sqrt(2 * p * (2 * p - 1) / (3 * (p - 1))));
}

}  // namespace npmc
