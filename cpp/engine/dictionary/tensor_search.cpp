#include "engine/dictionary/tensor_search.hpp"

#include <cstring>

#include "engine/dictionary/boosted_trees.hpp"
#include "engine/dictionary/refits.hpp"
#include "support/sort.hpp"

namespace npmc {
namespace {

// A search adds at most this multiple of the cube root of the rows in functions, which keeps its
// algebra in step with its passes, and the cube root in entries to a row for interactions, up to
// the second.
constexpr Index kRoomPerCubeRoot = 12, kMostEntries = 24;
// The chance of taking a term that is not there, shared among those of one, two or three columns.
constexpr double kFalseTensor[] = {0.1, 0.03, 0.01};
// The most columns that are screened in pairs, and in triples.
constexpr Index kInPairs = 16, kInTriples = 6;
// Correlated columns echo each other. So a round takes the terms with this share of the best one's
// evidence, and no more than so many interactions.
constexpr double kEcho = 0.1;
constexpr Index kInteractionsPerRound = 4, kPlainRounds = 12, kCurveRounds = 2,
                kInteractionRounds = 4;
// At first the curves get one part in so many of the room.
constexpr Index kCurveShare = 3;
// A table of more columns also sees what one of fewer does, so its evidence is divided by this for
// each.
constexpr double kPerColumn = 4;
// A link has the cube root of the units in pieces, up to the first, and as the spare rows allow.
constexpr Index kMostLinkPieces = 64, kRowsPerLinkPiece = 16;
// A fit of values with variance 1 is constant if its range is below this.
constexpr double kFlatFit = 1e-6;
// More pieces than any column has.
constexpr Index kAllPieces = Index{1} << 16;

class TensorSearch : private Refits {
 public:
  TensorSearch(const Dictionary& dictionary, const Indices& places,
               std::shared_ptr<const TensorSpace> plain, const Vector& values, Role role,
               const TensorFit* start)
      : Refits(dictionary, values),
        places_(places),
        role_(role),
        plain_rank_(plain->rank()),
        limit_(plain->rank() + room_for_tensors(dictionary, *plain)) {
    for (const Index place : places) {
      place_of_[&dictionary.column(place)] = place;
      singles_.push_back({place});
    }
    for (const Tensor& term : plain->terms()) note_plain(term);
    note_plain(plain->absorbed());
    // Once y's search on all the columns has used every row, a new interaction in another search
    // matters only if it is strong.
    if (start || role == Role::kTestedColumn) stride = survey_stride(values.size());
    if (start) {
      sums_by_term = start->sums;
      is_settled_ =
          std::includes(places.begin(), places.end(), start->used.begin(), start->used.end());
      if (is_settled_) missed_ = start->missed;
    }
    std::vector<Tensor> terms = plain->terms();
    for (const auto& [set, pieces] : start ? start->pieces : std::map<Indices, Index>()) {
      if (!std::includes(places.begin(), places.end(), set.begin(), set.end()) ||
          pieces <= pieces_at(set))
        continue;
      terms.push_back(tensor_of(dictionary, set, chosen_[set] = pieces));
      if (length(set) > 1) entries_ += terms.back().entries();
    }
    fit(chosen_.empty() ? plain
                        : std::make_shared<TensorSpace>(dictionary, plain->absorbed(),
                                                        std::move(terms), plain.get()));
  }

  TensorFit run() {
    const bool is_fresh = chosen_.empty() && !is_settled_;
    // Lines and levels that the rows could not all afford enter a few at a time.
    const Index rounds = length(plain_) < length(places_) ? kPlainRounds : kCurveRounds;
    for (Index round = 0; is_fresh && round < rounds && grow(singles_, true);) ++round;
    add_link();
    const Index rank = space->rank();
    // All the sets are screened, and then only those that showed something, until none does.
    std::vector<Indices> sets;
    for (Index round = 0, surveys = 0; round < kInteractionRounds && !is_exact() && !is_settled_;
         ++round) {
      const bool is_survey = sets.empty();
      if (is_survey && surveys++ == 1 + is_fresh) break;
      if (is_survey) sets = all_sets();
      const bool grew = grow(sets);
      if (is_survey && !grew) break;
      sets.clear();
      for (const auto& entry : missed_) {
        if (grew) sets.push_back(entry.first);
      }
      if (!grew && !missed_.empty()) break;
    }
    // What the last terms caught is no longer missed.
    if (!sets.empty() && !is_exact()) note_missed(sets);
    // y's link may be seen only now. A tested column gets one in any case.
    if (space->rank() > rank && role_ == Role::kResponse) add_link();
    if (is_exact()) residuals.setZero(), missed_.clear();
    return {space,
            residuals,
            used(),
            chosen_,
            std::move(sums_by_term),
            missed_,
            missed_.empty() ? Indices() : likely_to_interact()};
  }

 private:
  void note_plain(const Tensor& term) {
    for (const Margin* axis : term.axes)
      plain_[place_of_[axis->column]] = axis->form == Margin::kLine ? 1 : kAllPieces;
  }

  Index pieces_at(const Indices& set) const {
    if (const auto entry = chosen_.find(set); entry != chosen_.end()) return entry->second;
    const auto entry = length(set) == 1 ? plain_.find(set[0]) : plain_.end();
    return entry == plain_.end() ? 0 : entry->second;
  }

  // Each place's sum of squares in the fit, beyond what noise would give.
  std::map<Index, double> strengths() const {
    const Vector parts = space->parts(coefficients);
    const double noise =
        residuals.squaredNorm() / std::max<Index>(1, values_.size() - space->rank());
    std::map<Index, double> found;
    for (Index t = 0; t < parts.size(); ++t) {
      const Tensor& term = t < length(space->terms()) ? space->terms()[t] : space->absorbed();
      const double excess = parts[t] - noise * (term.size() + 5 * std::sqrt(2.0 * term.size()));
      for (const Margin* axis : term.axes) {
        if (!term.owned && excess > 1e-6 * values_.size())
          found[place_of_.at(axis->column)] += excess;
      }
    }
    return found;
  }

  Indices used() const {
    Indices found;
    for (const auto& entry : strengths()) found.push_back(entry.first);
    return found;
  }

  // A response that multiplies its effects would otherwise ask for every interaction.
  void add_link() {
    if (is_exact() || length(used()) < 2) return;
    Tensor link = functions_of(dictionary_, *space, values_ - residuals);
    if (!link.owned ||
        screen_cells({link.owned.get()}, with_squares(dictionary_.sample.weights.scaled(residuals)),
                     1, 1, 1, std::log(kFalseTensor[0] / 3))
                .excess == 0)
      return;
    std::vector<Tensor> terms = space->terms();
    terms.push_back(std::move(link));
    fit(std::move(terms));
  }

  // The strongest columns of the fit, and by turns those along which the size of the residuals
  // varies most.
  Indices likely_to_interact() const {
    const std::map<Index, double> strength = strengths();
    Vector weakness(length(places_)), evenness(length(places_));
    for (Index k = 0; k < length(places_); ++k) {
      evenness[k] = unevenness_.count(places_[k]) ? -unevenness_.at(places_[k]) : 0;
      weakness[k] = strength.count(places_[k]) ? -strength.at(places_[k]) : 1 / (1 - evenness[k]);
    }
    const Indices strong = stable_order(weakness), uneven = stable_order(evenness);
    Indices pool;
    for (Index k = 0; k < 3 * length(places_) && length(pool) < kInPairs; ++k) {
      const Index turn = k % 3 == 2 ? k / 3 : k - k / 3;
      if (turn >= length(places_)) continue;
      const Index place = places_[(k % 3 == 2 ? uneven : strong)[turn]];
      if (!std::count(pool.begin(), pool.end(), place)) pool.push_back(place);
    }
    return pool;
  }

  std::vector<Indices> all_sets() const {
    const Indices pool = likely_to_interact();
    std::vector<Indices> sets = singles_;
    for (Index a = 0; a < length(pool); ++a) {
      for (Index b = 0; b < a; ++b) {
        sets.push_back(sorted_distinct({pool[a], pool[b]}));
        for (Index c = 0; c < b && a < kInTriples; ++c)
          sets.push_back(sorted_distinct({pool[a], pool[b], pool[c]}));
      }
    }
    return sets;
  }

  // Screens the sets whose terms could be finer, and leaves only those.
  std::vector<Missed> note_missed(std::vector<Indices>& sets) {
    const auto is_finest = [&](const Indices& set) {
      const Index own = pieces_at(set);
      return own &&
             tensor_of(dictionary_, set, own).key() == tensor_of(dictionary_, set, 2 * own).key();
    };
    sets.erase(std::remove_if(sets.begin(), sets.end(), is_finest), sets.end());
    const double d = length(places_), pool = std::min<double>(d, kInPairs),
                 few = std::min<double>(d, kInTriples);
    const double counts[] = {d, pool * (pool - 1) / 2, few * (few - 1) * (few - 2) / 6};
    Indices pieces;
    std::vector<double> log_levels;
    for (const Indices& set : sets) {
      pieces.push_back(pieces_at(set));
      // Each is tried at about three sizes that could show the same thing.
      log_levels.push_back(std::log(kFalseTensor[set.size() - 1] / (3 * counts[set.size() - 1])));
    }
    const std::vector<Missed> found = screen(sets, pieces, log_levels);
    missed_.clear();
    for (Index k = 0; k < length(sets); ++k) {
      if (length(sets[k]) == 1) unevenness_[sets[k][0]] = found[k].unevenness;
      if (found[k].excess > 0) missed_[sets[k]] = found[k].excess;
    }
    return found;
  }

  // Takes the best terms on these sets of places, and says whether there were any. Sparing curves
  // leave room for the interactions to come.
  bool grow(std::vector<Indices> sets, bool is_sparing = false) {
    if (is_exact()) return false;
    checkpoint();
    const std::vector<Missed> found = note_missed(sets);
    Vector weakness(length(sets));
    Indices pieces;
    for (Index k = 0; k < length(sets); ++k) {
      weakness[k] = -found[k].excess / whole_power(kPerColumn, length(sets[k]));
      pieces.push_back(pieces_at(sets[k]));
    }

    std::vector<Tensor> terms = space->terms();
    Index rank = space->rank(), interactions = 0;
    double best = 0;
    const Index curved = std::max(length(missed_), length(chosen_));
    std::vector<Indices> taken;
    for (const Index k : stable_order(weakness)) {
      const Indices& set = sets[k];
      const bool is_single = length(set) == 1;
      if (weakness[k] == 0) break;
      if (-weakness[k] < kEcho * best && (!is_single || pieces[k] == 0)) continue;
      if (!is_single && (interactions == kInteractionsPerRound || is_echo(set, taken))) continue;
      const Tensor old = chosen_.count(set) ? tensor_of(dictionary_, set, pieces[k]) : Tensor{};
      const bool is_factor = is_single && dictionary_.sample.table.is_nominal(set[0]);
      Index wanted = is_factor ? kAllPieces : found[k].pieces;
      while (is_sparing && !is_factor && wanted > 4 &&
             kCurveShare * wanted * curved > limit_ - plain_rank_)
        wanted /= 2;
      for (; wanted > pieces[k]; wanted /= 2) {
        Tensor term = tensor_of(dictionary_, set, wanted);
        // Cells without rows cost nothing.
        const double filled = is_single ? 1 : std::min(1.0, 2 * found[k].filled);
        const auto added = static_cast<Index>(filled * (term.size() - old.size())) + 1;
        const Index entries =
            entries_ + (is_single ? 0 : term.entries() - (old.axes.empty() ? 0 : old.entries()));
        if (rank + added > limit_ + is_factor * spare_for_levels() ||
            entries > std::min<Index>(kMostEntries, floor_cbrt(values_.size())))
          continue;
        if (!old.axes.empty()) remove_term(terms, old);
        terms.push_back(std::move(term));
        // Lines and levels do not count against the room for curves.
        if (is_single && (is_factor || wanted == 1))
          limit_ = std::max(limit_, std::min(limit_ + added, values_.size() / 3));
        chosen_[set] = wanted, entries_ = entries, rank += added, interactions += !is_single;
        best = std::max(best, -weakness[k]);
        taken.push_back(set);
        break;
      }
    }
    if (best > 0) fit(std::move(terms));
    return best > 0;
  }

  // Whether a term just taken, on some of these columns, saw a good part of what they show.
  bool is_echo(const Indices& set, const std::vector<Indices>& taken) const {
    return std::any_of(taken.begin(), taken.end(), [&](const Indices& part) {
      return std::includes(set.begin(), set.end(), part.begin(), part.end()) &&
             missed_.at(part) > kEcho * missed_.at(set);
    });
  }

  Index spare_for_levels() const {
    return std::clamp<Index>(values_.size() / 3 - limit_, 0, kMostPlain);
  }

  const Indices& places_;
  Role role_;
  bool is_settled_ = false;   // by a start that lost none of its columns
  Index plain_rank_, limit_;  // of the rank
  Index entries_ = 0;         // of the interactions so far
  std::vector<Indices> singles_;
  std::map<const BinnedColumn*, Index> place_of_;
  std::map<Index, Index> plain_;  // the pieces that a place has in the plain space
  std::map<Index, double> unevenness_;
  std::map<Indices, Index> chosen_;
  std::map<Indices, double> missed_;
};

}  // namespace

Tensor functions_of(const Dictionary& dictionary, const TensorSpace& beside, Vector fitted) {
  const Index pieces = std::min({round_cbrt(dictionary.sample.units()), kMostLinkPieces,
                                 (dictionary.rows() - beside.rank()) / kRowsPerLinkPiece});
  fitted = dictionary.sample.weights.unscaled(std::move(fitted));
  if (pieces < 2 || fitted.maxCoeff() - fitted.minCoeff() < kFlatFit) return {};
  const auto column = std::make_shared<const OwnedColumn>(std::move(fitted), 1 + pieces);
  return {{&column->finest()}, column};
}

Tensor trees_for(const Dictionary& dictionary, const TensorFit& fit) {
  // Trees would learn each cluster's own error.
  if (fit.pool.empty() || !dictionary.sample.clusters.empty()) return {};
  return fit.trees->get([&] {
    std::vector<const BinnedColumn*> columns;
    for (const Index place : fit.pool) columns.push_back(&dictionary.column(place));
    Vector found = boosted_fit(columns, dictionary.sample.weights.scaled(fit.residuals));
    if (found.maxCoeff() - found.minCoeff() < kFlatFit) return Tensor{};
    const auto column = std::make_shared<const OwnedColumn>(std::move(found), 2);
    return Tensor{{&column->axis(1)}, column};
  });
}

Index room_for_tensors(const Dictionary& dictionary, const TensorSpace& plain) {
  const Index n = dictionary.rows();
  return std::min<Index>(kRoomPerCubeRoot * floor_cbrt(n), (n - plain.rank()) / 5);
}

TensorFit fit_tensors(const Dictionary& dictionary, const Indices& places,
                      std::shared_ptr<const TensorSpace> plain, const Vector& values, Role role,
                      const TensorFit* start) {
  return TensorSearch(dictionary, places, std::move(plain), values, role, start).run();
}

const TensorFit& whole_fit(const Dictionary& dictionary, const Response& response) {
  return *dictionary.whole_fits[response.number].get([&] {
    const Indices all = dictionary.sample.table.all_places();
    return std::make_shared<const TensorFit>(
        fit_tensors(dictionary, all, plain_space(dictionary, all), response.y, Role::kResponse));
  });
}

std::shared_ptr<const TensorFit> own_fit(const Dictionary& dictionary, const Indices& places,
                                         std::shared_ptr<const TensorSpace> plain,
                                         const Vector& values) {
  const auto fit = [&] {
    return std::make_shared<const TensorFit>(
        fit_tensors(dictionary, places, std::move(plain), values, Role::kTestedColumn));
  };
  if (dictionary.own_fits.capacity() == 0) return fit();
  std::uint64_t hash = 0, bits;
  for (const double value : values) {
    std::memcpy(&bits, &value, sizeof bits);
    hash = scattered_bits(static_cast<Index>((hash ^ bits) >> 2));
  }
  return dictionary.own_fits.get({places, hash}, fit);
}

}  // namespace npmc
