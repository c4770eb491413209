#include "bindings/bindings.hpp"
#include "bindings/verdict.hpp"
#include "lack_of_fit/misfits.hpp"
#include "lack_of_fit/smooth_means.hpp"

namespace npmc::bindings {

// None, or the left and the right.
using Root = std::vector<std::tuple<Eigen::VectorX<Index>, Eigen::VectorX<Index>, Vector>>;

static InverseRoot root_of(Root sides) {
  const auto side = [&](Index k) -> SparseColumns {
    auto& [starts, rows, entries] = sides.at(k);
    return {std::move(starts), std::move(rows), std::move(entries)};
  };
  return sides.empty() ? InverseRoot{} : InverseRoot{side(0), side(1)};
}

void register_lack_of_fit(py::module_& module) {
  module.def("find_misfits", [](MatrixView x, const Indices& levels, VectorView residuals,
                                double step, MatrixView design, MatrixView absorbed, Root root,
                                const Indices& clusters, const Vector& weights, Vector quantiles,
                                int threads, py::handle progress) {
    Misfits found = released(threads, progress, [&](Counter& done) {
      return find_misfits(x, levels, {residuals, step, design, absorbed, root_of(std::move(root))},
                          {clusters, weights}, std::move(quantiles), done);
    });
    py::list rows;
    const auto fields = [](const Misfit& misfit) {
      return py::make_tuple(verdict_fields(misfit), size_fields(misfit.seen, misfit.gained),
                            clues_fields(misfit.clues));
    };
    for (const Misfit& row : found.rows) rows.append(fields(row));
    return py::make_tuple(rows, fields(found.whole), std::move(found.residuals));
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
