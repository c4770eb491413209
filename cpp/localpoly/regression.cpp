#include "localpoly/regression.hpp"

#include <stdexcept>
#include <string>

#include "localpoly/search/adaptive.hpp"
#include "localpoly/search/automatic.hpp"
#include "support/linalg.hpp"

namespace npmc {
namespace {

Matrix given_bandwidths(const Matrix& given, Index points, Index columns) {
  if ((given.cols() != 1 && given.cols() != columns) ||
      (given.rows() != 1 && given.rows() != points)) {
    throw std::invalid_argument(
        "bandwidth has shape (" + std::to_string(given.rows()) + ", " +
        std::to_string(given.cols()) + "), but the fit has " + std::to_string(columns) +
        " column(s), after any reduction, and " + std::to_string(points) +
        " points. Pass a scalar, one value per column, or one row per point");
  }
  return given.replicate(1, columns / given.cols());
}

// With leverages. `at_rows` has one row of bandwidths, or one per observation.
LocalFit fit_own_rows(Sample& sample, Smoother smoother, const Matrix& at_rows, Index neighbours) {
  const Widening widening{at_rows.row(0), neighbours};
  const auto vary = [&](MatrixView) {
    Indices first(sample.size);
    for (Index k = 0; k < sample.size; ++k) first[k] = sample.runs.order[sample.runs.starts[k]];
    return take_rows(at_rows, first);
  };
  if (neighbours) return fit_widening(sample, smoother, widening, {}, 0);
  return at_rows.rows() > 1 ? fit_varying(sample, smoother, nullptr, widening.bandwidths, vary, 0)
                            : fit_observations(sample, smoother, widening.bandwidths, 0, true);
}

// A row that is all but alone in its window shows nothing of its variance, and gets the mean one.
// A lone row gets NaN.
Vector variances_about(const LocalFit& fit, const Vector& centred, const Vector& weights) {
  const Index n = centred.size();
  Vector variances(n);
  double squares = 0, freedom = 0;
  for (Index i = 0; i < n; ++i) {
    const double weight = weights.size() ? weights[i] : 1, slack = 1 - weight * fit.leverages[i];
    variances[i] = slack > 0.05 ? square(centred[i] - fit.values[i]) / slack : kNaN;
    if (slack > 0.05) squares += weight * variances[i], ++freedom;
  }
  const double typical = freedom ? squares / freedom : n > 1 ? centred.squaredNorm() / n : kNaN;
  for (Index i = 0; i < n; ++i) {
    if (std::isnan(variances[i])) variances[i] = typical / (weights.size() ? weights[i] : 1);
  }
  return variances;
}

}  // namespace

Regression regress_centred(MatrixView x, VectorView y, const RegressionOptions& options,
                           const std::optional<MatrixView>& points, Index term) {
  check_terms(options.smoother, x.cols());
  Regression result;
  if (options.bandwidths.size() > 0) {
    result.bandwidths = given_bandwidths(options.bandwidths, points.value_or(x).rows(), x.cols());
  } else if (options.adaptive) {
    if (x.cols() != 1) {
      throw std::invalid_argument("bandwidth=\"Adp\" needs a fit in one column, and this one has " +
                                  std::to_string(x.cols()) + ". Use bandwidth=\"CV\"");
    }
    const auto adaptive =
        adaptive_bandwidths(x.col(0), y, options.smoother, options.search.gridsize);
    result.bandwidths = adaptive.bandwidths;
    result.search.exhausted = adaptive.exhausted;
  }
  result.neighbours = options.neighbours;
  Sample sample(x, y, options.weights);
  if (options.automatic) {
    const Widening chosen =
        choose_automatically(x, y, sample, options.weights, options.smoother, result.search);
    result.bandwidths = chosen.bandwidths.transpose();
    result.neighbours = chosen.neighbours;
  }
  if (result.neighbours) {
    result.fit = fit_widening(sample, options.smoother,
                              {result.bandwidths.row(0), result.neighbours}, points, term);
    return result;
  }
  if (result.bandwidths.size() == 0) {
    result.search =
        search_bandwidths(x, y, sample, options.smoother, options.search, options.weights);
    result.bandwidths = result.search.bandwidths.transpose();
  }
  result.fit =
      points || result.bandwidths.rows() > 1
          ? fit_points(sample, options.smoother, points.value_or(x), result.bandwidths, term)
          : fit_observations(sample, options.smoother, result.bandwidths.transpose(), term);
  return result;
}

Regression regress(MatrixView x, VectorView y, const RegressionOptions& options,
                   const std::optional<MatrixView>& points, Index term) {
  const double centre = accurate_mean(y);
  Regression result = regress_centred(x, y.array() - centre, options, points, term);
  if (term == 0) result.fit.values.array() += centre;
  return result;
}

StandardErrors regression_errors(MatrixView x, VectorView y, const RegressionOptions& options,
                                 MatrixView points, Index term, std::optional<int> residual_degree,
                                 const Matrix& at_rows) {
  check_terms(options.smoother, x.cols());
  const Vector centred = y.array() - accurate_mean(y), &weights = options.weights;
  Sample sample(x, centred, weights);
  // Only a sample in several columns is reordered.
  const std::optional<Sample> copy = x.cols() > 1 ? std::optional(sample) : std::nullopt;
  const Sample& sorted = copy ? *copy : sample;
  const Widening widening{at_rows.row(0), options.neighbours};
  const Kernel kernel = options.smoother.kernel;
  const Vector variances = residual_degree
                               ? variances_about(fit_own_rows(sample, {kernel, *residual_degree},
                                                              at_rows, options.neighbours),
                                                 centred, weights)
                               : Vector::Ones(y.size());
  if (!options.neighbours) {
    const Matrix bandwidths = given_bandwidths(options.bandwidths, points.rows(), x.cols());
    return standard_errors(sample, weights, variances, options.smoother, points, bandwidths, term);
  }
  const Matrix inside = within_range(sorted, points);
  const Matrix bandwidths = widened_bandwidths(sorted, kernel, widening, inside);
  return standard_errors(sample, weights, variances, options.smoother, inside, bandwidths, term);
}

Vector leave_one_out(MatrixView x, VectorView y, const RegressionOptions& options) {
  const Vector centred = y.array() - accurate_mean(y), &weights = options.weights;
  Sample sample(x, centred, weights);
  const LocalFit fit =
      fit_own_rows(sample, options.smoother,
                   given_bandwidths(options.bandwidths, x.rows(), x.cols()), options.neighbours);
  Vector predictions(y.size());
  for (Index i = 0; i < y.size(); ++i) {
    const double slack = 1 - (weights.size() ? weights[i] : 1) * fit.leverages[i];
    predictions[i] = slack > kMinSlack ? y[i] - (centred[i] - fit.values[i]) / slack : kNaN;
  }
  return predictions;
}

}  // namespace npmc
