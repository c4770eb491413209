#include "bindings/bindings.hpp"
#include "window_test/robust_tests.hpp"

namespace npmc::bindings {

void register_robust(py::module_& module) {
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
