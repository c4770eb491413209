#include "bindings/bindings.hpp"
#include "bindings/verdict.hpp"
#include "lack_of_fit/misfits.hpp"
#include "lack_of_fit/smooth_means.hpp"

namespace npmc::bindings {

using Root = std::tuple<Eigen::VectorX<Index>, Eigen::VectorX<Index>, Vector, Vector>;

static Indices listed(const Eigen::VectorX<Index>& values) {
  return {values.data(), values.data() + values.size()};
}

void register_lack_of_fit(py::module_& module) {
  module.def("find_misfits", [](MatrixView x, const Indices& levels, VectorView residuals,
                                double step, MatrixView design, MatrixView absorbed, Root root,
                                const Indices& clusters, const Vector& weights, Vector quantiles,
                                int threads, py::handle progress) {
    Misfits found = released(threads, progress, [&](Counter& done) {
      auto& [starts, rows, entries, gains] = root;
      return find_misfits(x, levels,
                          {residuals,
                           step,
                           design,
                           absorbed,
                           {listed(starts), listed(rows), std::move(entries), std::move(gains)}},
                          {clusters, weights}, std::move(quantiles), done);
    });
    py::list rows;
    for (const Verdict& row : found.rows) rows.append(verdict_fields(row));
    return py::make_tuple(rows, verdict_fields(found.whole), std::move(found.residuals));
  });
  module.def("smooth_means", [](MatrixView x, VectorView y, const Indices& clusters,
                                const Vector& weights, int detail, Vector quantiles) {
    PartialEffect effect = released(1, [&] {
      return smooth_means(x, y, {clusters, weights}, Detail{detail}, std::move(quantiles));
    });
    return effect_fields(effect);
  });
}

}  // namespace npmc::bindings
