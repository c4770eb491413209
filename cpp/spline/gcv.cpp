#include "spline/gcv.hpp"

#include <Eigen/Cholesky>

#include "support/lbfgs.hpp"
#include "support/linalg.hpp"
#include "support/parallel.hpp"

namespace npmc {
namespace {

// Inflating the trace curbs GCV's occasional severe undersmoothing. The factor is that of gss.
constexpr double kTraceInflation = 1.4;
constexpr double kGcvTolerance = 1e-7;  // in ln GCV
constexpr int kMaxIterations = 500;
constexpr double kMaxLogStep = 3;

// The residual sum of squares is a difference, and is rounding below this share of y'y.
double floored(const SplineSystem& system, double squares) {
  return std::max(squares, 0.0) + 1e-12 * system.squares;
}

double log_gcv(const SplineSystem& system, double squares, double trace) {
  if (system.trace_price > 0)
    return 2 * (floored(system, squares) / system.trace_price + trace) / system.rows;
  const double slack = 1 - kTraceInflation * trace / system.rows;
  return slack > 0 ? std::log(floored(system, squares) / square(slack)) : kInfinity;
}

// The system at given weights.
struct Combined {
  Combined(const SplineSystem& system, const Vector& theta) {
    const Index q = system.knots();
    half.setZero(system.gram.rows(), q);
    gram.setZero(q, q);
    penalty.setZero(q, q);
    response.setZero(q);
    for (Index g = 0; g < theta.size(); ++g) half += theta[g] * system.gram.middleCols(g * q, q);
    for (Index g = 0; g < theta.size(); ++g) {
      gram += theta[g] * half.middleRows(g * q, q);
      penalty += theta[g] * system.penalty(g);
      response += theta[g] * system.response.segment(g * q, q);
    }
  }

  Matrix half;  // block g of rows is R_g' (sum of theta_h R_h)
  Matrix gram, penalty;
  Vector response;
};

// Ridge regression with a tridiagonal Gram matrix, which takes linear time for each ridge.
class RidgePath {
 public:
  RidgePath(const Matrix& gram, const Vector& response)
      : reduction_(gram),
        response_(reduction_.reduce(response)),
        solution_(response.size()),
        multipliers_(response.size()) {}

  // Solves for one ridge, and gives the drop in the residual sum of squares and the trace.
  std::pair<double, double> solve(double ridge) {
    const Index q = reduction_.diagonal.size();
    // The trace of the inverse is the derivative of the log determinant in the ridge.
    double inverse_pivot = 0, slope = 0, forward = 0, inverse_trace = 0;
    for (Index k = 0; k < q; ++k) {
      const double link = k ? reduction_.beside[k - 1] : 0;
      multipliers_[k] = link * inverse_pivot;
      inverse_pivot = 1 / (reduction_.diagonal[k] + ridge - multipliers_[k] * link);
      if (!(inverse_pivot > 0)) return {0, kInfinity};
      slope = 1 + square(multipliers_[k]) * slope;
      inverse_trace += slope * inverse_pivot;
      forward = response_[k] - multipliers_[k] * forward;
      solution_[k] = forward * inverse_pivot;
    }
    for (Index k = q - 1; k > 0; --k) solution_[k - 1] -= multipliers_[k] * solution_[k];
    return {solution_.dot(response_) + ridge * solution_.squaredNorm(), q - ridge * inverse_trace};
  }

  Vector coefficients() const { return reduction_.restore(solution_); }

 private:
  Tridiagonal reduction_;
  Vector response_, solution_, multipliers_;
};

// A grid from `high` down to `low`, then golden sections around its best point.
template <class Function>
double global_minimum(const Function& function, double low, double high) {
  constexpr double kGolden = 0.6180339887498949;
  double best = high, least = function(high);
  for (double x = high - 1; x >= low; --x) {
    if (const double value = function(x); value < least) least = value, best = x;
  }
  if (best == high) return best;
  double left = best - 1, right = best + 1;
  while (right - left > 1e-3) {
    const double probe = best - left > right - best ? left + kGolden * (best - left)
                                                    : right - kGolden * (right - best);
    if (const double value = function(probe); value < least) {
      (probe < best ? right : left) = best;
      least = value, best = probe;
    } else {
      (probe < best ? left : right) = probe;
    }
  }
  return best;
}

// ln GCV and its gradient in ln theta. Leaves the fit in `solution`.
double evaluate(const SplineSystem& system, const Vector& log_theta, Vector& gradient,
                SplineSolution& solution) {
  const Index q = system.knots();
  solution.theta = log_theta.array().exp();
  const Combined combined(system, solution.theta);
  const Eigen::LLT<Matrix> factor(Matrix(combined.gram + combined.penalty));
  if (factor.info() != Eigen::Success) return kInfinity;
  // L^-1 a column at a time: at this size a blocked solve spends more on its zeros than it saves.
  Matrix root = Matrix::Identity(q, q);
  for (Index k = 0; k < q; ++k) {
    const auto below = factor.matrixLLT().col(k).tail(q - k - 1);
    root.row(k).head(k + 1) /= factor.matrixLLT()(k, k);
    for (Index j = 0; j <= k; ++j) root.col(j).tail(q - k - 1) -= root(k, j) * below;
  }
  const Matrix inverse = cross(root, root);
  const Matrix shrinkage = product(inverse, combined.penalty);
  const Vector& c = solution.coefficients = factor.solve(combined.response);
  const double squares = system.squares - c.dot(combined.response) - c.dot(combined.penalty * c);
  solution.trace = system.parametric_rank + q - shrinkage.trace();

  solution.ridge_trace = system.ridges.dot(solution.theta.cwiseAbs2()) * inverse.trace();

  const Matrix sandwich = product(shrinkage, inverse);
  const Vector u = shrinkage * c;
  const double trace_weight =
      2 * kTraceInflation / (system.rows - kTraceInflation * solution.trace);
  for (Index g = 0; g < log_theta.size(); ++g) {
    const auto half = combined.half.middleRows(g * q, q);
    const Vector misfit = half * c - system.response.segment(g * q, q);
    const double squares_slope =
        2 * ((c + u).dot(misfit) + c.dot(half * u) + u.dot(system.penalty(g) * c));
    const double trace_slope = 2 * sandwich.cwiseProduct(half).sum() +
                               (sandwich - inverse).cwiseProduct(system.penalty(g)).sum();
    gradient[g] = solution.theta[g] *
                  (system.trace_price > 0
                       ? 2 * (squares_slope / system.trace_price + trace_slope) / system.rows
                       : squares_slope / floored(system, squares) + trace_weight * trace_slope);
  }
  return log_gcv(system, squares, solution.trace);
}

}  // namespace

SplineSolution solve_at(const SplineSystem& system, const Vector& theta) {
  SplineSolution solution{};
  Vector unused(theta.size());
  solution.log_gcv = evaluate(system, theta.array().log(), unused, solution);
  return solution;
}

SplineSolution tune_scale(const SplineSystem& system, const Vector& theta) {
  Combined combined(system, theta);
  Eigen::LLT<Matrix> factor(combined.penalty);
  // Weights of very different sizes can leave the penalty indefinite by rounding.
  for (double jitter = 1e-12; factor.info() != Eigen::Success && jitter < 1; jitter *= 100) {
    combined.penalty.diagonal().array() += jitter * combined.penalty.trace();
    factor.compute(combined.penalty);
  }
  const Matrix gram = factor.matrixL().solve(factor.matrixL().solve(combined.gram).transpose());
  RidgePath path(gram, factor.matrixL().solve(combined.response));
  // What the parametric part absorbs leaves only rounding in the Gram matrix. The kernels are of
  // unit size, so this floor keeps such a remnant from being fitted.
  const double size = std::max(gram.trace(), 1e-3 * theta.sum());
  // Relative to that size the points tried are the same for any data, so rounding in the data
  // cannot change the course of the search.
  const auto criterion = [&](double log_ratio) {
    const auto [drop, trace] = path.solve(size * std::exp(log_ratio));
    return log_gcv(system, system.squares - drop,
                   system.parametric_rank + system.dependence * trace);
  };
  const double ridge = size * std::exp(global_minimum(criterion, -27, 9));
  const double trace = system.parametric_rank + path.solve(ridge).second;
  return {theta / ridge, ridge * factor.matrixU().solve(path.coefficients()), trace};
}

SplineSolution tune_each(const SplineSystem& system, const SplineSolution& start) {
  SplineSolution best = start, latest;
  double least = kInfinity;
  const auto objective = [&](const Vector& log_theta, Vector& gradient) {
    const double value = evaluate(system, log_theta, gradient, latest);
    if (value < least) least = value, best = latest;
    return value;
  };
  Lbfgs optimiser(objective, start.theta.array().log(), kMaxLogStep);
  // A line search that fails has met the rounding in GCV, which is as far as anyone can go.
  auto status = Lbfgs::Status::kMoving;
  for (int i = 0; i < kMaxIterations && status == Lbfgs::Status::kMoving; ++i)
    status = optimiser.step(kGcvTolerance);
  best.log_gcv = least;
  best.converged = status != Lbfgs::Status::kMoving;
  return best;
}

SplineSolution tune_globally(const SplineSystem& system, const SplineSolution& start) {
  // A lone component's shrinkage is about a half at theta = penalty / information.
  const Index q = system.knots();
  Vector halfway(system.groups());
  for (Index g = 0; g < halfway.size(); ++g) {
    const auto gram = system.gram.block(g * q, g * q, q, q);
    halfway[g] = gram.cwiseProduct(system.penalty(g)).sum() / gram.squaredNorm();
    if (!std::isnormal(halfway[g]) || halfway[g] < 0) halfway[g] = start.theta[g];
  }
  SplineSolution best = start, trial = start;
  const auto try_from = [&](const Vector& theta) {
    trial.theta = theta;
    const SplineSolution found = tune_each(system, trial);
    const bool is_better = found.log_gcv < best.log_gcv - 100 * kGcvTolerance;
    if (is_better) best = found;
    return is_better;
  };
  try_from(halfway);
  Vector unused(halfway.size());
  for (Index g = 0, idle = 0; idle < halfway.size(); g = (g + 1) % halfway.size(), ++idle) {
    Vector log_theta = best.theta.array().log(), lowest;
    double least = best.log_gcv - 10 * kGcvTolerance;
    for (const double level : {-12.0, -3.0, -1.0, 1.0, 3.0}) {
      log_theta[g] = std::log(halfway[g]) + level;
      checkpoint();
      const double value = evaluate(system, log_theta, unused, trial);
      if (value < least) least = value, lowest = trial.theta;
    }
    if (lowest.size() && try_from(lowest)) idle = 0;
  }
  return best;
}

}  // namespace npmc
