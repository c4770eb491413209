#include "bindings/bindings.hpp"
#include "mekro/solve.hpp"

namespace npmc::bindings {

void register_mekro(py::module_& module) {
  using Flags = std::vector<bool>;

  module.def("mekro_loss", [](MatrixView x, VectorView y, Vector weights, Flags categorical,
                              const Indices& columns, VectorView inverse_bandwidths, Index scored,
                              bool slopes, int threads) {
    const MekroData data{x, y, std::move(weights), std::move(categorical)};
    MekroLoss loss = released(
        threads, [&] { return mekro_loss(data, columns, inverse_bandwidths, scored, slopes); });
    return std::tuple(loss.value, std::move(loss.elasticities), std::move(loss.fitted));
  });

  module.def("mekro_path",
             [](MatrixView x, VectorView y, Vector weights, Flags categorical,
                const Indices& candidates, const std::vector<double>& taus, Index scored,
                Index judged, int max_iterations, int threads, py::handle progress) {
               const MekroData data{x, y, std::move(weights), std::move(categorical)};
               auto path = released(threads, progress, [&](Counter& done) {
                 return mekro_path(data, candidates, taus, scored, judged, max_iterations, done);
               });
               py::list rows;
               for (MekroSolution& each : path) {
                 rows.append(std::tuple(std::move(each.inverse_bandwidths), each.loss, each.trace,
                                        each.converged));
               }
               return rows;
             });

  module.def("mekro_predict", [](MatrixView x, VectorView y, Vector weights, Flags categorical,
                                 VectorView inverse_bandwidths, MatrixView points, int threads) {
    const MekroData data{x, y, std::move(weights), std::move(categorical)};
    return released(threads, [&] { return mekro_predict(data, inverse_bandwidths, points); });
  });
}

}  // namespace npmc::bindings
