#include <map>

#include "bindings/bindings.hpp"
#include "support/distributions.hpp"
#include "window_test/classic_tests.hpp"
#include "window_test/robust_tests.hpp"

namespace npmc::bindings {
namespace {

auto to_tuple(const TestOutcome& outcome) {
  const double rounded = rounded_normal_tail(outcome.statistic);
  return std::tuple(outcome.statistic, normal_tail(outcome.statistic), rounded, rounded,
                    outcome.tied, outcome.forced, outcome.exhausted, outcome.underdetermined);
}

// `rule` 0 is R's; 1 and 2 are those of Zambom and Akritas (2015).
auto make_tests(const py::array_t<double, py::array::f_style>& x, VectorView y, Index window,
                const RegressionOptions& regression, const std::string& reduction, Index size,
                double threshold, int rule, const std::optional<Matrix>& directions) {
  static const std::map<std::string, Reduction> reductions{
      {"none", Reduction::kNone}, {"sir", Reduction::kSir}, {"spc", Reduction::kComponents}};
  const Supervision supervision{threshold, rule == 2 ? 1 : 0, rule == 0 ? 1 : 2};
  return std::make_unique<ClassicTests>(
      Eigen::Map<const Matrix>(x.data(), x.shape(0), x.shape(1)), y,
      TestOptions{window, regression, reductions.at(reduction), size, supervision, rule != 0,
                  directions.value_or(Matrix())});
}

}  // namespace

void register_window_test(py::module_& module) {
  py::class_<ClassicTests>(module, "ClassicTests", py::module_local())
      .def(py::init(&make_tests), py::arg("x").noconvert(), py::arg("y"), py::arg("window"),
           py::arg("regression"), py::arg("reduction"), py::arg("size"), py::arg("threshold"),
           py::arg("rule"), py::arg("directions"), py::keep_alive<1, 2>())
      .def("run",
           [](const ClassicTests& tests, const std::vector<Hypothesis>& hypotheses, int threads,
              py::handle progress) {
             const auto outcomes = released(
                 threads, progress, [&](Counter& done) { return tests.run(hypotheses, done); });
             py::list rows;
             for (const TestOutcome& outcome : outcomes) rows.append(to_tuple(outcome));
             return rows;
           })
      .def("detail",
           [](const ClassicTests& tests, Indices tested, Indices null, int threads) {
             TestDetail detail = released(threads, [&] { return tests.detail({tested, null}); });
             return std::tuple(to_tuple(detail.outcome), std::move(detail.key),
                               std::move(detail.null.residuals), std::move(detail.null.bandwidths),
                               detail.null.underdetermined);
           })
      .def("directions",
           [](const ClassicTests& tests, const Indices& among, int threads) {
             return released(threads, [&] { return tests.directions(among); });
           })
      .def("component", [](const ClassicTests& tests, const Indices& group, int threads) {
        return released(threads, [&] { return tests.component(group); });
      });

  py::class_<RobustTests>(module, "RobustTests", py::module_local())
      .def(py::init([](MatrixView x, VectorView y, Index window, Vector quantiles,
                       std::uint64_t seed, int threads) {
        return released(threads, [&] {
          return std::make_unique<RobustTests>(x, y, window, std::move(quantiles), seed);
        });
      }))
      .def("run",
           [](const RobustTests& tests, const std::vector<Hypothesis>& hypotheses, int threads,
              py::handle progress) {
             py::list rows;
             for (const auto [log_p, rank] : released(threads, progress, [&](Counter& done) {
                    return tests.run(hypotheses, done);
                  })) {
               rows.append(std::pair(log_p, rank));
             }
             return rows;
           })
      .def("detail", [](const RobustTests& tests, Indices tested, Indices null, int threads) {
        RobustDetail detail = released(threads, [&] { return tests.detail({tested, null}); });
        return std::tuple(detail.log_p, detail.strongest, std::move(detail.residuals));
      });
}

}  // namespace npmc::bindings
