#include "bindings/bindings.hpp"
#include "significance/multiscale_tests.hpp"

namespace npmc::bindings {

void register_significance(py::module_& module) {
  py::class_<MultiscaleTests, Sample>(module, "MultiscaleTests", py::module_local())
      .def(py::init([](MatrixView x, VectorView y, const Indices& levels, const Indices& clusters,
                       Vector quantiles, int threads) {
        return released(threads, [&] {
          return std::make_unique<MultiscaleTests>(x, y, levels, clusters, std::move(quantiles));
        });
      }))
      .def("run",
           [](const MultiscaleTests& tests, const std::vector<Hypothesis>& hypotheses,
              bool with_residuals, int threads, py::handle progress) {
             py::list rows;
             for (MultiscaleOutcome& each : released(threads, progress, [&](Counter& done) {
                    return tests.run(hypotheses, with_residuals, done);
                  })) {
               rows.append(py::make_tuple(each.log_p, each.log_ratio_p, static_cast<int>(each.kind),
                                          each.column, each.partner, each.explained,
                                          each.unexplained, static_cast<int>(each.redundancy),
                                          each.sources, each.too_stiff, std::move(each.residuals)));
             }
             return rows;
           })
      .def("pairs",
           [](const MultiscaleTests& tests, const Indices& candidates, const Indices& null,
              Index count, int threads) {
             py::list rows;
             for (const Pair& pair :
                  released(threads, [&] { return tests.pairs(candidates, null, count); }))
               rows.append(py::make_tuple(pair.first, pair.second, pair.log_p));
             return rows;
           })
      .def("canonical_rows",
           [](const MultiscaleTests& tests) { return tests.table.original_rows(); });
}

}  // namespace npmc::bindings
