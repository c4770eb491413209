#include "bindings/bindings.hpp"
#include "bindings/verdict.hpp"
#include "independence/count_tests.hpp"
#include "independence/independence_tests.hpp"

namespace npmc::bindings {

void register_independence(py::module_& module) {
  py::class_<CountTests>(module, "CountTests", py::module_local())
      .def(py::init([](MatrixView x) {
        return released(1, [&] { return std::make_unique<CountTests>(x); });
      }))
      .def("test", [](const CountTests& tests, const Indices& first, const Indices& second,
                      const Indices& given) {
        const CountOutcome found = released(1, [&] { return tests.test(first, second, given); });
        return std::tuple(found.log_p, found.explained, found.rows, found.first_varies,
                          found.second_varies);
      });

  py::class_<IndependenceTests>(module, "IndependenceTests", py::module_local())
      .def(py::init([](MatrixView x, VectorView key, const Indices& levels, const Indices& clusters,
                       Vector quantiles, int threads) {
        return released(threads, [&] {
          return std::make_unique<IndependenceTests>(x, key, levels, clusters,
                                                     std::move(quantiles));
        });
      }))
      .def("test", [](const IndependenceTests& tests, const Indices& first, const Indices& second,
                      const Indices& given, bool in_detail, int threads) {
        Dependence found =
            released(threads, [&] { return tests.test(first, second, given, in_detail); });
        return py::make_tuple(verdict_fields(found), found.response, found.is_of_spread,
                              found.level, static_cast<int>(found.redundancy), found.redundant,
                              found.sources, found.too_stiff, std::move(found.residuals));
      });
}

}  // namespace npmc::bindings
