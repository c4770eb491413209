#include "bindings/bindings.hpp"
#include "bindings/verdict.hpp"
#include "lack_of_fit/misfits.hpp"

namespace npmc::bindings {

void register_lack_of_fit(py::module_& module) {
  module.def("find_misfits",
             [](MatrixView x, const Indices& levels, VectorView residuals, double step,
                MatrixView design, const Indices& clusters, const Vector& weights, Vector quantiles,
                int threads, py::handle progress) {
               Misfits found = released(threads, progress, [&](Counter& done) {
                 return find_misfits(x, levels, residuals, step, design, {clusters, weights},
                                     std::move(quantiles), done);
               });
               py::list rows;
               for (const Verdict& row : found.rows) rows.append(verdict_fields(row));
               return py::make_tuple(rows, verdict_fields(found.whole), std::move(found.residuals));
             });
}

}  // namespace npmc::bindings
