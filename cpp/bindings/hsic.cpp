#include "bindings/bindings.hpp"
#include "hsic/bootstrap.hpp"
#include "spline/growth.hpp"
#include "support/linalg.hpp"

namespace npmc::bindings {
namespace {

// `smoother` is SplineOptions, or a Python function from rows and y to residuals and a trace.
Refit make_refit(const MatrixView& x, py::handle smoother) {
  if (py::isinstance<SplineOptions>(smoother)) {
    return [&x, options = smoother.cast<SplineOptions>()](const Indices& rows, const Vector& y) {
      SplineFit fit = fit_ssanova(take_rows(x, rows), y, options);
      return SmootherFit{std::move(fit.residuals), fit.trace};
    };
  }
  return [smoother](const Indices& rows, const Vector& y) {
    SmootherFit fit;
    with_gil([&] {
      const py::tuple arguments =
          py::make_tuple(py::array_t<Index>(length(rows), rows.data()), Vector(y));
      std::tie(fit.residuals, fit.trace) =
          call_python(smoother, arguments).cast<std::pair<Vector, double>>();
    });
    return fit;
  };
}

}  // namespace

void register_hsic(py::module_& module) {
  using Flags = std::vector<bool>;

  module.def("hsic", [](MatrixView x, MatrixView y, int threads) {
    return released(threads, [&] { return hsic({x, Flags(x.cols())}, {y, Flags(y.cols())}); });
  });

  module.def("gof_statistic", [](MatrixView against, Flags categorical, Vector residuals,
                                 double trace, bool standardise, int threads) {
    return released(threads, [&] {
      return gof_statistic({against, categorical}, {residuals, trace}, standardise);
    });
  });

  module.def("draw_resample", &draw_resample);

  module.def("bootstrap",
             [](MatrixView against, Flags categorical, Vector residuals, double trace,
                bool standardise, MatrixView x, VectorView y, py::handle smoother,
                const std::vector<std::uint64_t>& seeds, int threads, py::handle progress) {
               const Refit refit = make_refit(x, smoother);
               return released(threads, progress, [&](Counter& done) {
                 return bootstrap({against, categorical}, y, {residuals, trace}, refit, standardise,
                                  seeds, done);
               });
             });
}

}  // namespace npmc::bindings
