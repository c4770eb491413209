#include "engine/dictionary/plain_terms.hpp"

#include "engine/dictionary/refits.hpp"

namespace npmc {
namespace {

// A factor with more levels is absorbed, if it leaves so many rows.
constexpr Index kAbsorbedLevels = 32, kLeastLeft = 20;
// The pieces of a curve in the additive model that starts a stepwise search.
constexpr Index kLeadingPieces = 8;

// The factor with the most levels, if it is worth absorbing; or else -1.
Index absorbed_place(const Dictionary& dictionary, const Indices& places) {
  Index best = -1, most = kAbsorbedLevels;
  for (const Index place : places) {
    if (!dictionary.sample.table.is_nominal(place)) continue;
    const Index levels = dictionary.column(place).bin_count();
    if (levels > most && levels + kLeastLeft <= dictionary.rows()) best = place, most = levels;
  }
  return best;
}

Tensor levels_of(const Dictionary& dictionary, Index place) {
  return place < 0 ? Tensor{} : Tensor{{&dictionary.column(place).finest()}};
}

}  // namespace

Tensor tensor_of(const Dictionary& dictionary, const Indices& places, Index pieces) {
  Tensor term;
  for (const Index place : places) term.axes.push_back(&dictionary.column(place).axis(pieces));
  return term;
}

std::shared_ptr<const TensorSpace> plain_space(const Dictionary& dictionary, const Indices& places,
                                               const TensorSpace* earlier) {
  parallel_for(length(places), 60.0 * length(places) * dictionary.rows(),
               [&](Index k) { dictionary.column(places[k]); });
  const Index largest = absorbed_place(dictionary, places);
  const Tensor absorbed = levels_of(dictionary, largest);
  std::vector<Tensor> factors, lines, terms;
  for (const Index place : places) {
    if (!dictionary.sample.table.is_nominal(place))
      lines.push_back(tensor_of(dictionary, {place}, 1));
    else if (place != largest)
      factors.push_back(levels_of(dictionary, place));
  }
  // Each kind enters whole, or else is left to the screen.
  Index room = std::min(3 * (dictionary.rows() - absorbed.size()) / 5, kMostPlain);
  for (const std::vector<Tensor>* kind : {&factors, &lines}) {
    Index size = 0;
    for (const Tensor& term : *kind) size += std::max<Index>(1, term.size() - 1);
    if (size > room) continue;
    room -= size;
    terms.insert(terms.end(), kind->begin(), kind->end());
  }
  return std::make_shared<TensorSpace>(dictionary, absorbed, std::move(terms), earlier);
}

Indices leading_columns(const Dictionary& dictionary, const Indices& candidates,
                        const Indices& given, double log_level, double least) {
  std::vector<Refits> models;
  for (const Response& response : dictionary.sample.responses)
    models.emplace_back(dictionary, response.y);
  std::shared_ptr<const TensorSpace> space = plain_space(dictionary, given);
  std::vector<Indices> waiting;
  for (const Index place : candidates) waiting.push_back({place});
  Indices found;
  while (!waiting.empty()) {
    Vector excess = Vector::Zero(length(waiting)), added = excess;
    double total = 0;
    for (Index r = 0; r < length(models); ++r) {
      Refits& model = models[r];
      const double variance = square(dictionary.sample.responses[r].scale);
      total += variance * dictionary.rows();
      model.fit(space);
      if (model.is_exact()) continue;
      const std::vector<Missed> missed =
          model.screen(waiting, Indices(waiting.size()),
                       std::vector<double>(waiting.size(), log_level - std::log(length(models))));
      const double left = variance * model.residuals.squaredNorm() / dictionary.rows();
      for (Index k = 0; k < excess.size(); ++k)
        excess[k] += missed[k].excess, added[k] += left * missed[k].excess;
    }
    const Index best = std::max_element(excess.begin(), excess.end()) - excess.begin();
    if (excess[best] == 0 || added[best] < least * total) break;
    const Index place = waiting[best][0];
    waiting.erase(waiting.begin() + best);
    found.push_back(place);
    std::vector<Tensor> terms = space->terms();
    Tensor absorbed = space->absorbed();
    terms.push_back(dictionary.sample.table.is_nominal(place)
                        ? levels_of(dictionary, place)
                        : tensor_of(dictionary, {place}, kLeadingPieces));
    if (absorbed_place(dictionary, {place}) == place && terms.back().size() > absorbed.size())
      std::swap(absorbed, terms.back());
    if (terms.back().axes.empty()) terms.pop_back();
    if (2 * space->rank() > dictionary.rows() ||
        space->rank() - space->absorbed().size() > kMostPlain)
      break;
    space = std::make_shared<TensorSpace>(dictionary, absorbed, std::move(terms), space.get());
  }
  return found;
}

}  // namespace npmc
