// Building blocks that the tests compare with SciPy's, and that the benchmark times.
#include "bindings/bindings.hpp"
#include "support/distributions.hpp"
#include "support/lbfgs.hpp"
#include "support/simd.hpp"

namespace npmc::bindings {

void register_support(py::module_& module) {
  module.def("log_chi_square_tail", &log_chi_square_tail);

  module.def("cube_roots",
             [](Index value) { return std::pair(floor_cbrt(value), round_cbrt(value)); });

  module.def("decay", &decay_repeatedly);

  module.def("minimise",
             [](const py::function& function, Vector start, double tolerance, int max_iterations) {
               const auto objective = [&](const Vector& point, Vector& gradient) {
                 double value;
                 std::tie(value, gradient) = function(point).cast<std::pair<double, Vector>>();
                 return value;
               };
               Lbfgs optimiser(objective, std::move(start));
               const bool converged = optimiser.minimise(tolerance, max_iterations);
               return std::pair(optimiser.point(), converged);
             });
}

}  // namespace npmc::bindings
