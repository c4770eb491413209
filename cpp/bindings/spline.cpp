#include "bindings/bindings.hpp"
#include "spline/growth.hpp"
#include "spline/likelihood.hpp"

namespace npmc::bindings {

static py::tuple coefficients_of(SplineModel& model) {
  return py::make_tuple(std::move(model.knots), std::move(model.theta), std::move(model.kernel),
                        std::move(model.parametric));
}

void register_spline(py::module_& module) {
  py::class_<SplineOptions>(module, "SplineOptions", py::module_local())
      .def(py::init([](std::vector<Term> terms, Index linear_terms, Indices levels,
                       Indices knot_rows, const std::optional<Vector>& weights) {
        SplineOptions options{std::move(terms), linear_terms, std::move(levels),
                              std::move(knot_rows)};
        if (weights) options.root_weights = weights->cwiseSqrt();
        return options;
      }));

  module.def("fit_spline",
             [](MatrixView x, VectorView y, const SplineOptions& options, int threads) {
               SplineFit fit = released(threads, [&] { return fit_ssanova(x, y, options); });
               return py::make_tuple(coefficients_of(fit.model), std::move(fit.residuals),
                                     fit.trace, fit.converged, fit.too_stiff);
             });

  module.def("fit_likelihood", [](MatrixView x, VectorView y, VectorView weights, VectorView offset,
                                  bool is_poisson, const SplineOptions& options, int threads) {
    LikelihoodFit fit = released(threads, [&] {
      return fit_likelihood(x, y, weights, offset,
                            is_poisson ? Family::kPoisson : Family::kBinomial, options);
    });
    return py::make_tuple(coefficients_of(fit.spline.model), std::move(fit.predictor),
                          std::move(fit.weights), fit.dispersion, fit.spline.trace,
                          fit.spline.converged, fit.spline.too_stiff, fit.is_separated);
  });

  // Per point: the posterior standard deviation, or if `whole` its row of the covariance's root.
  module.def(
      "spline_posterior",
      [](MatrixView x, const SplineOptions& options, Matrix knots, Vector theta, Vector kernel,
         Vector parametric, MatrixView points, std::optional<Index> term, bool whole, int threads) {
        return released(threads, [&] {
          const SplineModel model{describe_covariates(x, options.levels), knots, theta, kernel,
                                  parametric};
          return spline_posterior(model, options, x, points, term.value_or(kAllTerms), whole);
        });
      });

  module.def("predict_spline", [](MatrixView x, const SplineOptions& options, Matrix knots,
                                  Vector theta, Vector kernel, Vector parametric, MatrixView points,
                                  std::optional<Index> term, int threads) {
    return released(threads, [&] {
      const SplineModel model{describe_covariates(x, options.levels), knots, theta, kernel,
                              parametric};
      return predict_spline(model, options.terms, options.linear_terms, points,
                            term.value_or(kAllTerms));
    });
  });
}

}  // namespace npmc::bindings
