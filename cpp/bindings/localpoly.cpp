#include <map>

#include "bindings/bindings.hpp"
#include "localpoly/regression.hpp"

namespace npmc::bindings {
namespace {

RegressionOptions make_options(const std::string& kernel, int degree, const std::string& rule,
                               Index gridsize, const std::optional<Matrix>& bandwidths,
                               Index neighbours, const std::optional<Vector>& weights) {
  static const std::map<std::string, Kernel> kernels{{"box", Kernel::kBox},
                                                     {"epanech", Kernel::kEpanechnikov},
                                                     {"biweight", Kernel::kBiweight},
                                                     {"triweight", Kernel::kTriweight},
                                                     {"triangular", Kernel::kTriangular},
                                                     {"gaussian", Kernel::kGaussian},
                                                     {"trun.normal", Kernel::kTruncated}};
  const Criterion criterion = rule == "GCV" || rule == "GCV2" ? Criterion::kGCV : Criterion::kCV;
  return {{kernels.at(kernel), degree},
          {criterion, rule == "CV2" || rule == "GCV2", gridsize},
          rule == "Adp",
          bandwidths.value_or(Matrix()),
          rule == "auto",
          neighbours,
          weights.value_or(Vector())};
}

}  // namespace

void register_localpoly(py::module_& module) {
  py::class_<RegressionOptions>(module, "RegressionOptions", py::module_local())
      .def(py::init(&make_options));

  py::class_<Regression>(module, "Regression", py::module_local())
      .def_readonly("bandwidths", &Regression::bandwidths)
      .def_readonly("neighbours", &Regression::neighbours)
      .def_property_readonly("grid", [](const Regression& r) { return r.search.grid; })
      .def_property_readonly("scores", [](const Regression& r) { return r.search.scores; })
      .def_property_readonly("exhausted", [](const Regression& r) { return r.search.exhausted; })
      .def_property_readonly("values", [](const Regression& r) { return r.fit.values; })
      .def_property_readonly("trace", [](const Regression& r) { return r.fit.trace; })
      .def_property_readonly("underdetermined",
                             [](const Regression& r) { return r.fit.underdetermined; })
      .def_property_readonly("empty", [](const Regression& r) { return r.fit.empty; });

  module.def(
      "regression_errors",
      [](MatrixView x, VectorView y, const RegressionOptions& options, MatrixView points,
         Index term, std::optional<int> residual_degree, const Matrix& at_rows, int threads) {
        StandardErrors found = released(threads, [&] {
          return regression_errors(x, y, options, points, term, residual_degree, at_rows);
        });
        return std::pair(std::move(found.errors), std::move(found.degrees));
      });

  module.def("leave_one_out",
             [](MatrixView x, VectorView y, const RegressionOptions& options, int threads) {
               return released(threads, [&] { return leave_one_out(x, y, options); });
             });

  module.def("regress", [](MatrixView x, VectorView y, const RegressionOptions& options,
                           const std::optional<Matrix>& points, Index term, int threads) {
    return released(threads, [&] {
      return regress(x, y, options, points ? std::optional<MatrixView>(*points) : std::nullopt,
                     term);
    });
  });
}

}  // namespace npmc::bindings
