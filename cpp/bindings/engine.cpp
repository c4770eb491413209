// The engine's stages one at a time, for the tests that compare each with NumPy. Rows are in the
// canonical order, and columns go by their places.
#include "bindings/bindings.hpp"
#include "engine/combination/combination.hpp"
#include "engine/pipeline.hpp"

namespace npmc::bindings {
namespace {

using LookFields = std::tuple<double, double, double, double, double, int, Index, Index>;

Matrix basis_of(const Subspace& space) {
  return space.mapped([](const Matrix& part) { return part; });
}

Subspace span_of(const Matrix& columns) {
  Subspace space;
  space.add(columns, columns.cols());
  return space;
}

std::vector<LookFields> look_fields(const std::vector<Look>& looks) {
  std::vector<LookFields> rows;
  for (const auto& [score, weight, kind, place, partner] : looks) {
    rows.emplace_back(score.log_p, score.log_ratio_p, score.explained, score.skewed_log_p, weight,
                      static_cast<int>(kind), place, partner);
  }
  return rows;
}

}  // namespace

void register_engine(py::module_& module) {
  py::class_<Sample>(module, "Sample", py::module_local())
      .def("table_stage",
           [](const Sample& sample, const Indices& columns) {
             std::vector<std::tuple<Index, Index, std::vector<Matrix>>> found;
             for (const Index place : sample.table.places(columns)) {
               std::vector<Matrix> shapes;
               for (const Feature& feature : sample.table.features_at(place))
                 shapes.push_back(feature.shapes());
               found.emplace_back(place, sample.table.original_column(place), shapes);
             }
             return std::tuple(sample.table.original_rows(), sample.y, found);
           })
      .def("null_stage",
           [](const Sample& sample, const Indices& tested, const Indices& places) {
             const auto null = null_model_of(sample, places, tested);
             return std::tuple(basis_of(null->nuisance), null->fitted, null->residuals, null->used,
                               null->too_stiff);
           })
      .def("adjustment_stage",
           [](const Sample& sample, Index place, const Indices& tested, const Indices& places) {
             const Adjustment found = adjust(sample, place, *null_model_of(sample, places, tested));
             return std::tuple(basis_of(found.nuisance), found.trend,
                               static_cast<int>(found.redundancy), found.sources);
           })
      .def("looks_stage", [](const Sample& sample, const Indices& tested, const Indices& places) {
        return look_fields(examine(sample, tested, *null_model_of(sample, places, tested)).looks);
      });

  module.def("calibration_stage", [](const Matrix& directions, const Indices& sizes,
                                     const Vector& residuals, const Matrix& nuisance,
                                     const Indices& labels, double step, Index most_after) {
    const Subspace space = span_of(nuisance);
    const Clusters clusters(labels);
    std::vector<std::tuple<double, double, double, double>> rows;
    for (const Score& score : ScoreTest(residuals, space, clusters, step)
                                  .nested(space.beyond(directions).columns, sizes, most_after))
      rows.emplace_back(score.log_p, score.log_ratio_p, score.explained, score.skewed_log_p);
    return rows;
  });

  module.def("combination_stage", [](const std::vector<LookFields>& rows, bool has_few_rows) {
    std::vector<Look> looks;
    for (const auto& [log_p, log_ratio_p, explained, skewed, weight, kind, place, partner] : rows)
      looks.push_back(
          {{log_p, log_ratio_p, explained, skewed}, weight, Kind{kind}, place, partner});
    const Verdict found = combine(looks, has_few_rows);
    return std::tuple(found.log_p, found.log_ratio_p, static_cast<int>(found.kind), found.column,
                      found.partner, found.explained, found.skewed_log_p);
  });
}

}  // namespace npmc::bindings
