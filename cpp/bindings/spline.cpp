#include "bindings/bindings.hpp"
#include "spline/growth.hpp"

namespace npmc::bindings {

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
               SplineModel& model = fit.model;
               return std::tuple(std::tuple(std::move(model.knots), std::move(model.theta),
                                            std::move(model.kernel), std::move(model.parametric)),
                                 std::move(fit.residuals), fit.trace, fit.converged, fit.too_stiff);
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
