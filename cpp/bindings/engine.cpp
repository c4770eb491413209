// The engine's stages one at a time, for the tests that compare each with NumPy. Rows are in the
// canonical order, and columns go by their places.
#include "bindings/bindings.hpp"
#include "bindings/verdict.hpp"
#include "engine/common_causes/cause_search.hpp"
#include "engine/dictionary/boosted_trees.hpp"
#include "engine/dictionary/tensor_search.hpp"
#include "engine/dictionary/unseen_bias.hpp"
#include "engine/directions/beside.hpp"
#include "engine/effects/left_in_cells.hpp"
#include "engine/pipeline.hpp"

namespace npmc::bindings {
namespace {

using LookFields = std::tuple<double, double, double, double, double, int, Index, Index>;

std::shared_ptr<const NullModel> null_for(const Engine& engine, const Indices& places,
                                          const Indices& tested) {
  return engine.null_model(engine.route(places, tested), engine.responses[0], places, tested);
}

Matrix basis_of(const Nuisance& nuisance) {
  if (!nuisance.basis()) throw std::invalid_argument("the dictionary's spans have no basis");
  return nuisance.basis()->mapped([](const Matrix& part) { return part; });
}

Subspace span_of(const Matrix& columns) {
  Subspace space;
  space.add(columns, columns.cols());
  return space;
}

std::vector<LookFields> look_fields(const std::vector<Look>& looks) {
  std::vector<LookFields> rows;
  for (const Look& look : looks) {
    const Score& score = look.score;
    rows.emplace_back(score.log_p, score.log_ratio_p, score.explained, score.skewed_log_p,
                      look.weight, static_cast<int>(look.kind), look.place, look.partner);
  }
  return rows;
}

}  // namespace

void register_engine(py::module_& module) {
  py::class_<Engine>(module, "Engine", py::module_local())
      .def("table_stage",
           [](const Engine& sample, const Indices& columns) {
             std::vector<std::tuple<Index, Index, std::vector<Matrix>>> found;
             for (const Index place : sample.table.places(columns)) {
               std::vector<Matrix> shapes;
               for (const Feature& feature : sample.table.features_at(place))
                 shapes.push_back(feature.shapes());
               found.emplace_back(place, sample.table.original_column(place), shapes);
             }
             return std::tuple(sample.table.original_rows(), sample.responses[0].y, found);
           })
      .def("null_stage",
           [](const Engine& sample, const Indices& tested, const Indices& places) {
             const auto null = null_for(sample, places, tested);
             return std::tuple(basis_of(*null->nuisance), null->fitted, null->residuals, null->used,
                               null->too_stiff);
           })
      // The terms of y's fit on some places, and those of a tested column's.
      .def("terms_stage",
           [](const Engine& sample, const Indices& places, const Vector& values) {
             const Dictionary& shared = sample.dictionary;
             const Response& response = sample.responses[0];
             const auto plain = plain_space(shared, places);
             const auto listed = [](const TensorFit& fit) {
               return std::vector<std::pair<Indices, Index>>(fit.pieces.begin(), fit.pieces.end());
             };
             return std::pair(listed(fit_tensors(shared, places, plain, response.y, Role::kResponse,
                                                 &whole_fit(shared, response))),
                              listed(*own_fit(shared, places, plain, values)));
           })
      .def("search_stage",
           [](const Engine& sample) {
             const TensorFit& fit = whole_fit(sample.dictionary, sample.responses[0]);
             return std::tuple(
                 std::vector<std::pair<Indices, Index>>(fit.pieces.begin(), fit.pieces.end()),
                 fit.residuals, fit.used);
           })
      .def("adjustment_stage",
           [](const Engine& sample, Index place, const Indices& tested, const Indices& places) {
             const Adjustment found = adjust(sample, place, *null_for(sample, places, tested));
             return std::tuple(basis_of(*found.enlarged.nuisance), found.trend,
                               basis_of(*found.beside_trend), static_cast<int>(found.redundancy));
           })
      .def("causes_stage",
           [](const Engine& sample, Index place, const Indices& tested, const Indices& places) {
             const auto null = null_for(sample, places, tested);
             const Adjustment found = adjust(sample, place, *null);
             return std::pair(found.causes, found.enlarged.bias);
           })
      .def(
          "sizes_stage",
          [](const Engine& sample, const Indices& tested, const Indices& places) {
            py::list rows;
            for (const Look& look : sample.examine(tested, *null_for(sample, places, tested)).looks)
              rows.append(py::make_tuple(look_fields({look})[0], look.third,
                                         estimate_fields(look.score.size)));
            return rows;
          })
      .def("looks_stage", [](const Engine& sample, const Indices& tested, const Indices& places) {
        return look_fields(sample.examine(tested, *null_for(sample, places, tested)).looks);
      });

  // Of some terms of the dictionary, each given by its places and pieces: what their span
  // does to columns. The first term is absorbed, if it has a place. Further columns may join them.
  module.def("dictionary_stage", [](const Engine& engine,
                                    const std::vector<std::pair<Indices, Index>>& choices,
                                    const Matrix& columns, const Matrix& further) {
    std::vector<Tensor> terms;
    for (const auto& [places, pieces] : choices)
      terms.push_back(tensor_of(engine.dictionary, places, pieces));
    const TensorSpace start(engine.dictionary, terms[0], {terms.begin() + 1, terms.end() - 1});
    std::shared_ptr<const Nuisance> held = std::make_shared<TensorSpace>(
        engine.dictionary, terms[0], std::vector(terms.begin() + 1, terms.end()), &start);
    if (further.size()) held = beside(held, further);
    const Nuisance& space = *held;
    const Residualised left =
        space.residualise(Blockwise::of(columns), space.remove_from(engine.responses[0].y));
    return std::tuple(space.rank(), space.remove_from(columns.col(0)), left.left.whole(), left.gram,
                      left.along, space.leverages());
  });

  module.def("cell_screen_stage", [](const Engine& engine, const Indices& places,
                                     const Vector& residuals, Index pieces, double log_level) {
    std::vector<const BinnedColumn*> columns;
    for (const Index place : places) columns.push_back(&engine.dictionary.column(place));
    const Index size = pieces ? tensor_of(engine.dictionary, places, pieces).size() : 0;
    const Missed missed =
        screen_cells(columns, with_squares(residuals), pieces, size, 1, log_level);
    return std::pair(missed.excess, missed.pieces);
  });

  // Each place's cells, and what some residuals have left in them.
  module.def("cells_stage",
             [](const Engine& engine, const Indices& places, const Vector& residuals) {
               std::vector<std::vector<std::uint8_t>> cells;
               for (const Index place : places)
                 cells.push_back(engine.dictionary.column(place).cells);
               return std::pair(cells, left_in_cells(engine.dictionary, places, residuals));
             });

  // The columns of the terms that a search finds for some values.
  module.def("cause_search_stage",
             [](const Engine& engine, const Indices& places, const Vector& values, double unit) {
               CauseSearch search(engine, places, values);
               search.extend(unit);
               return search.columns(Matrix(values.size(), 0));
             });

  // Of a fit on some terms, after the first has left it: the residuals, and a trial's gains and
  // evidence.
  module.def("running_fit_stage", [](const Vector& values, const std::vector<Matrix>& terms,
                                     const Matrix& tried, const Indices& labels, double unit) {
    RunningFit fit(values, labels, 1);
    fit.unit = unit;
    for (Index k = 0; k < length(terms); ++k) fit.add(terms[k], k);
    fit.remove(0);
    const Blockwise columns = Blockwise::of(tried);
    const RunningFit::Trial trial = fit.trial(fit.sums_of(columns));
    const Vector fitted = fit.fitted(columns, trial);
    return std::tuple(fit.residuals, trial.gains, fit.evidence(fitted));
  });

  module.def("unseen_bias_stage", [](const Matrix& residuals, const Matrix& found) {
    const UnseenBias unseen = unseen_bias(residuals, found);
    return std::pair(unseen.overlap, unseen.shift);
  });

  module.def("trees_stage",
             [](const Engine& engine, const Indices& places, const Vector& residuals) {
               std::vector<const BinnedColumn*> columns;
               for (const Index place : places) columns.push_back(&engine.dictionary.column(place));
               return boosted_fit(columns, residuals);
             });

  module.def("calibration_stage", [](const Matrix& directions, const Indices& sizes,
                                     const Vector& residuals, const Matrix& nuisance,
                                     const Indices& labels, double step, bool is_of_levels) {
    const Subspace space = span_of(nuisance);
    const Clusters clusters(labels);
    std::vector<std::tuple<double, double, double, double>> rows;
    const Plan plan{residuals.size()};
    const ScoreTest test(space.remove_from(residuals), space, clusters, plan, step);
    const Residualised left = test.residualise(Blockwise::of(directions));
    std::vector<Range> ranges;
    for (const Index size : sizes) ranges.push_back({0, size, is_of_levels});
    for (const Score& score :
         test.test(left, whitening_of(left.gram, left.lengths).coefficients, ranges))
      rows.emplace_back(score.log_p, score.log_ratio_p, score.explained, score.skewed_log_p);
    return rows;
  });

  module.def("combination_stage", [](const std::vector<LookFields>& rows, Index table_rows) {
    std::vector<Look> looks;
    for (const auto& [log_p, log_ratio_p, explained, skewed, weight, kind, place, partner] : rows)
      looks.push_back(
          {{log_p, log_ratio_p, explained, skewed}, weight, Kind{kind}, place, partner});
    return verdict_fields(combine(looks, Plan{table_rows}));
  });
}

}  // namespace npmc::bindings
