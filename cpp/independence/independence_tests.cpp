#include "independence/independence_tests.hpp"

#include "engine/diagnostics/diagnostics.hpp"

namespace npmc {
namespace {

// Of a number's weight: what goes to its spread.
constexpr double kSpreadWeight = 0.3;
// A factor is a response through so many of its levels, the most frequent.
constexpr Index kMostResponses = 12;
// The bytes of the fits that are kept, and about how many one fit takes: so many a row, and the
// square of its functions.
constexpr Index kKeptBytes = Index{1} << 28, kFitBytesPerRow = 100, kFunctionsPerCubeRoot = 16;

Index fits_to_keep(Index rows, const Indices& levels) {
  const Index most =
      std::clamp<Index>(*std::max_element(levels.begin(), levels.end()), 2, kMostResponses);
  const Index bytes = kFitBytesPerRow * rows + 8 * square(kFunctionsPerCubeRoot * floor_cbrt(rows));
  // One more for the column's regression when it is the tested one.
  return std::max<Index>(2, kKeptBytes / (bytes * (most + 1)));
}

}  // namespace

IndependenceTests::IndependenceTests(MatrixView x, VectorView key, const Indices& levels,
                                     const Indices& labels, NormalQuantiles quantiles)
    : Engine(x, key, levels, {labels, {}}, std::move(quantiles), fits_to_keep(x.rows(), levels)),
      kept_(fits_to_keep(x.rows(), levels)) {}

std::shared_ptr<const IndependenceTests::Fits> IndependenceTests::fits_of(
    Index place, const Indices& given, const Indices& tested) const {
  const Route by = plan.route_in_graphs(table.width(given));
  const auto fit = [&] {
    const auto fits = std::make_shared<Fits>();
    std::vector<Response>& own = fits->responses;
    // The models refer to them, so they must not move.
    own.reserve(kMostResponses);
    if (table.is_nominal(place)) {
      for (const Index code : table.levels_by_count(place)) {
        if (length(own) < kMostResponses)
          own.emplace_back((table.column(place).array() == code).cast<double>(), weights);
      }
    } else {
      own.emplace_back(table.column(place), weights);
    }
    fits->nulls = null_models(by, own, given, tested);
    // The mean of two values says all there is.
    if (!table.is_nominal(place) && table.sorted(place).count() > 2 &&
        fits->nulls[0]->variance > 0) {
      own.emplace_back(fits->nulls[0]->residuals.cwiseAbs(), weights);
      own[1].step = 0;
      if (own[1].scale > 1e-6) fits->nulls.push_back(null_model(by, own[1], given, tested));
    }
    return std::shared_ptr<const Fits>(fits);
  };
  return by == Route::kFewRows ? fit() : kept_.get({place, given}, fit);
}

Dependence IndependenceTests::test(const Indices& first, const Indices& second,
                                   const Indices& given, bool in_detail) const {
  Indices sides[] = {table.places(first), table.places(second)};
  if (sides[1] < sides[0]) std::swap(sides[0], sides[1]);
  const Indices null = table.places(given);
  Dependence found;
  if (sides[0].empty()) return found;

  struct Task {
    Index side, place;
    std::shared_ptr<const Fits> fits;
    ClassFindings seen;
  };
  std::vector<Task> tasks;
  for (const Index side : {0, 1}) {
    for (const Index place : sides[side]) tasks.push_back({side, place, {}, {}});
  }
  parallel_for(length(tasks), 4000.0 * length(tasks) * table.rows(), [&](Index t) {
    auto& [side, place, fits, seen] = tasks[t];
    const Indices& tested = sides[1 - side];
    fits = fits_of(place, null, tested);
    if (table.is_nominal(place))
      return void(seen = examine_classes(*this, tested, fits->nulls, true));
    for (Index k = 0; k < length(fits->nulls); ++k) {
      const double weight = length(fits->nulls) == 1 ? 1 : k ? kSpreadWeight : 1 - kSpreadWeight;
      for (Look look : seen.each.emplace_back(examine(tested, *fits->nulls[k])).looks) {
        look.weight *= weight;
        seen.looks.push_back(look);
      }
    }
  });

  std::vector<Look> all;
  double strongest = kInfinity;
  for (const auto& [side, place, fits, seen] : tasks) {
    for (Look look : seen.looks) {
      look.weight /= 2 * length(sides[side]);
      all.push_back(look);
    }
    for (Index k = 0; k < length(seen.each); ++k) {
      const Findings& own = seen.each[k];
      if (own.redundancy > found.redundancy)
        found.redundancy = own.redundancy, found.sources = own.sources,
        found.redundant = sides[1 - side][0];
      if (own.looks.empty()) continue;
      const Verdict verdict = combine(own.looks, plan);
      const bool is_of_spread = k > 0 && !table.is_nominal(place);
      const double rank =
          verdict.log_ratio_p - std::log(is_of_spread ? kSpreadWeight : 1 - kSpreadWeight);
      if (rank >= strongest) continue;
      strongest = rank;
      static_cast<Verdict&>(found) = verdict;
      found.response = table.original_column(place), found.is_of_spread = is_of_spread,
      found.level = -1;
      found.too_stiff = is_in_doubt(verdict.log_p, own.bias);
      if (!in_detail) continue;
      const Response& response = fits->responses[k];
      Vector left = response.scale * fits->nulls[k]->residuals;
      const Vector original = table.original_values(place);
      if (table.is_nominal(place)) {
        Index row;
        response.y.maxCoeff(&row);
        found.level = static_cast<Index>(original[row]);
      } else if (!is_of_spread && original != table.column(place)) {
        left = -left;
      }
      found.residuals = table.in_original_order(left);
    }
  }
  // What is left of a column that Z determines is the error of its fit, and no evidence.
  const Verdict whole =
      combine(found.redundancy == Redundancy::kFully ? std::vector<Look>() : all, plan);
  found.log_p = whole.log_p;
  if (whole.kind == Kind::kNone) found.kind = Kind::kNone;
  for (Index& source : found.sources) source = table.original_column(source);
  for (Index* place : {&found.column, &found.partner, &found.third, &found.redundant}) {
    if (*place >= 0) *place = table.original_column(*place);
  }
  return found;
}

}  // namespace npmc
