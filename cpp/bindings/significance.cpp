#include "bindings/bindings.hpp"
#include "bindings/verdict.hpp"
#include "engine/diagnostics/diagnostics.hpp"
#include "engine/effects/binned_means.hpp"
#include "significance/multiscale_tests.hpp"
#include "support/distributions.hpp"

namespace npmc::bindings {

void register_significance(py::module_& module) {
  module.def("depend_in_row_order", &depend_in_row_order);
  module.def("cauchy_combination", &cauchy_combination);
  module.def("is_sorted", &is_sorted);
  module.def("l_skewness", &l_skewness);
  module.def("wild_rows", &wild_rows);
  module.def("order_of_ties", [](MatrixView x, VectorView y, const Indices& levels,
                                 const Indices& clusters, const Vector& weights, Index classes) {
    const Indices order =
        released(1, [&] { return order_of_ties(x, y, levels, {clusters, weights, classes}); });
    return py::array_t<Index>(length(order), order.data());
  });
  module.def("rows_in_bins", [](VectorView x, Index count) {
    const RowRuns bins = in_bins(sort_rows(x), count);
    return py::make_tuple(py::array_t<Index>(x.size(), widened(bins.order).data()), bins.starts);
  });
  module.def("binned_means", [](VectorView x, VectorView residuals, VectorView weights,
                                const Indices& clusters, Index count) {
    return released(1, [&] {
      return binned_means(in_bins(sort_rows(x), count), x, residuals, weights, clusters);
    });
  });

  py::class_<MultiscaleTests, Engine>(module, "MultiscaleTests", py::module_local())
      .def(py::init([](MatrixView x, VectorView y, const Indices& levels, const Indices& clusters,
                       const Vector& weights, Index classes, bool is_timed, Vector quantiles,
                       int threads) {
        return released(threads, [&] {
          return std::make_unique<MultiscaleTests>(
              x, y, levels, RowFacts{clusters, weights, classes, is_timed}, std::move(quantiles));
        });
      }))
      .def("run",
           [](const MultiscaleTests& tests, const std::vector<Hypothesis>& hypotheses, int purpose,
              int threads, py::handle progress) {
             py::list rows;
             for (MultiscaleOutcome& each : released(threads, progress, [&](Counter& done) {
                    return tests.run(hypotheses, Purpose{purpose}, done);
                  })) {
               py::list effects, clues;
               for (const Clues& own : each.clues) clues.append(clues_fields(own));
               for (PartialEffect& effect : each.effects) effects.append(effect_fields(effect));
               rows.append(py::make_tuple(verdict_fields(each), each.unexplained,
                                          static_cast<int>(each.redundancy), each.sources,
                                          each.too_stiff, each.log_ps, each.loudest,
                                          std::move(each.residuals), effects,
                                          size_fields(each.seen, each.gained), clues, each.bias));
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
      .def("triple",
           [](const MultiscaleTests& tests, const Indices& candidates, const Indices& null,
              int threads) {
             const Triple found = released(threads, [&] { return tests.triple(candidates, null); });
             return std::pair(found.places, found.log_p);
           })
      .def("proxies",
           [](const MultiscaleTests& tests, const Indices& columns, const Indices& candidates,
              const Indices& null, int threads) {
             py::list rows;
             for (const Proxy& each :
                  released(threads, [&] { return tests.proxies(columns, candidates, null); }))
               rows.append(
                   py::make_tuple(each.log_p, each.sources, each.strongest, each.unexplained));
             return rows;
           })
      .def("leaders",
           [](const MultiscaleTests& tests, const Indices& candidates, const Indices& null,
              double level, double least, int threads) {
             return released(threads,
                             [&] { return tests.leaders(candidates, null, level, least); });
           })
      .def("row_order", [](const MultiscaleTests& tests) { return tests.table.original_rows(); })
      .def("is_large", &MultiscaleTests::is_large);
}

}  // namespace npmc::bindings
