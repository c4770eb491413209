#include "support/distributions.hpp"

#include <cmath>

namespace npmc {
namespace {

// ln P(X < x) for a beta X, by Lentz's continued fraction. It converges fast below the mean.
double log_beta_head(double x, double a, double b) {
  double forward = 1, backward = 1 / (1 - (a + b) * x / (a + 1)), fraction = backward;
  for (double m = 1, change = 0; std::abs(change - 1) > 1e-14 && m < 1e4; ++m) {
    const double even = m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m));
    const double odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1));
    for (const double numerator : {even, odd}) {
      backward = 1 / (1 + numerator * backward);
      forward = 1 + numerator / forward;
      fraction *= change = forward * backward;
    }
  }
  return std::lgamma(a + b) - std::lgamma(a + 1) - std::lgamma(b) + a * std::log(x) +
         b * std::log1p(-x) + std::log(fraction);
}

// The same anywhere.
double log_beta_below(double x, double a, double b) {
  if (x >= 1) return 0;
  return x < (a + 1) / (a + b + 2) ? log_beta_head(x, a, b)
                                   : std::log1p(-std::exp(log_beta_head(1 - x, b, a)));
}

}  // namespace

double normal_tail(double z) { return 0.5 * std::erfc(z * std::sqrt(0.5)); }

double rounded_normal_tail(double z) { return 1 - (z > 0 ? 1 - normal_tail(z) : normal_tail(-z)); }

// The incomplete gamma function: its power series below the mean, its continued fraction above.
double log_chi_square_tail(double x, double degrees) {
  if (x <= 0) return 0;
  const double shape = degrees / 2, point = x / 2;
  const double log_front = shape * std::log(point) - point - std::lgamma(shape);
  if (point < shape + 1) {
    double term = 1 / shape, total = term;
    for (double k = 1; term > 1e-17 * total; ++k) {
      term *= point / (shape + k);
      total += term;
    }
    return std::log1p(-std::exp(log_front) * total);
  }
  double denominator = point + 1 - shape;
  double forward = 1e300, backward = 1 / denominator, fraction = backward;
  for (double k = 1, change = 0; std::abs(change - 1) > 1e-15 && k < 1e7; ++k) {
    const double numerator = k * (shape - k);
    denominator += 2;
    backward = 1 / (denominator + numerator * backward);
    forward = denominator + numerator / forward;
    change = forward * backward;
    fraction *= change;
  }
  return log_front + std::log(fraction);
}

double log_f_tail(double x, double above, double below) {
  return x > 0 ? log_beta_below(below / (below + above * x), below / 2, above / 2) : 0;
}

double log_skewed_tail(double z, double skewness) {
  // Beyond this the chi-square is normal for every purpose.
  constexpr double kMaxDegrees = 1e6;
  const double degrees = skewness > 0 ? std::min(8 / square(skewness), kMaxDegrees) : kMaxDegrees;
  return log_chi_square_tail(degrees + z * std::sqrt(2 * degrees), degrees);
}

double log_bounded_tail(double z, double skewness, double bound) {
  skewness = std::max(skewness, 0.0);
  const double total = 2 * (bound - 1 / bound - skewness) / (skewness + 2 / bound);
  // Below the first the moments leave no room for a bell, and beyond the second the bound is moot.
  if (!(bound > 1 && total > 2 && total < 1e6)) return log_skewed_tail(z, skewness);
  const double a = total / (1 + square(bound) / (total + 1)), b = total - a;
  // The distance from the bound, as a share of the range.
  return log_beta_below(std::max((1 - z / bound) * b / total, 1e-12), b, a);
}

double cauchy_combination(const Vector& log_p, const Vector& weights) {
  // A p-value near 1 would veto all the others.
  constexpr double kLargestP = 0.99;
  const double least = log_p.minCoeff();
  double total = 0;
  for (Index k = 0; k < log_p.size(); ++k) {
    total += least < -25 ? weights[k] * std::exp(least - log_p[k])
                         : weights[k] / std::tan(kPi * std::min(std::exp(log_p[k]), kLargestP));
  }
  return least < -25 ? least - std::log(total) : std::log(std::atan2(1.0, total) / kPi);
}

}  // namespace npmc
