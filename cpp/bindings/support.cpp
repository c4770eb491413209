// Building blocks that the tests compare with SciPy's, and that the benchmark times.
#include "bindings/bindings.hpp"
#include "support/distributions.hpp"
#include "support/lbfgs.hpp"
#include "support/simd.hpp"

namespace npmc::bindings {

void register_support(py::module_& module) {
  module.def("log_chi_square_tail", &log_chi_square_tail);

  // exp(-x) of whole packs, worked out `repeats` times.
  module.def("decay", [](const Vector& exponents, int repeats) {
    Vector values = Vector::Zero(exponents.size());
    for (int repeat = 0; repeat < repeats; ++repeat) {
      for (Index i = 0; i + Pack::kSize <= exponents.size(); i += Pack::kSize)
        decay(Pack::load(&exponents[i])).store(&values[i]);
    }
    return values;
  });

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
