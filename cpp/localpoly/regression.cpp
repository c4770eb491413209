#include "localpoly/regression.hpp"

#include <stdexcept>
#include <string>

#include "localpoly/search/adaptive.hpp"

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
  Sample sample(x, y);
  if (result.bandwidths.size() == 0) {
    result.search = search_bandwidths(x, y, sample, options.smoother, options.search);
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

}  // namespace npmc
