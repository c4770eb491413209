// A null model for few rows: least squares on lines, waves and products. A term enters if it
// matters for y beside the tested columns, or for those columns, or somewhat for both (Belloni,
// Chernozhukov and Hansen, 2014). A search that left the tested columns out would take their effect
// for noise, and spend its few rows on it.
#include <set>

#include "engine/null_model/null_model.hpp"
#include "engine/table/shapes.hpp"
#include "support/distributions.hpp"
#include "support/linalg.hpp"
#include "support/parallel.hpp"

namespace npmc {
namespace {

// The chance of taking a term that is not there, shared among the candidates of each kind.
constexpr double kFalseLine = 0.1, kFalseWave = 0.08, kFalseProduct = 0.01, kFalseOwnWave = 0.02;
// A fine wave enters for a tested column only if it explains this share of all of it. Otherwise a
// smooth series would be taken apart, wiggle by wiggle, until nothing was left to test.
constexpr double kFineShare = 0.05;
// The first waves, a U and an S, are no fine ones.
constexpr Index kCoarseWaves = 2;
// A table that has needed m waves likely needs more, and several that are missing hide each other.
// So their levels grow 1 + m times, up to this, and the share above falls as much.
constexpr double kLoosestWave = 0.2;
// What both fits miss of one curve passes for an effect. So where a wave enters with a p-value
// below the first in both, its feature gets one wave for every so many rows, needed or not.
constexpr double kSharedLevel = 0.05;
constexpr Index kRowsPerSharedWave = 10;
// The most columns whose products are tried: those that matter most alone.
constexpr Index kMultiplied = 8;
// Fewer degrees of freedom than this are never left to the test.
constexpr Index kLeastFreedom = 4;

struct PlainTerm {
  Vector values;
  std::vector<const Feature*> features;
  double level;
  double least_share = 0;  // of a tested column
  Index wave = -1;         // its number among a feature's waves, until it is taken
};

// Least squares of some responses, which takes in one column at a time.
class Sweep {
 public:
  Sweep(Matrix responses, const std::vector<PlainTerm>& terms, const RowWeights& weights)
      : left_(std::move(responses)), rest_(left_.rows(), length(terms)), freedom_(left_.rows()) {
    for (Index t = 0; t < length(terms); ++t) rest_.col(t) = terms[t].values;
    take(weights.roots(left_.rows()));
  }

  Index freedom() const { return freedom_; }
  double squares() const { return left_.squaredNorm(); }

  void take(Vector column) {
    column = orthogonal_part(std::move(column), basis_);
    if (!is_new(column)) return;
    column.normalize();
    for (Matrix* part : {&left_, &rest_}) *part -= product(column, cross(column, *part));
    basis_.conservativeResize(column.size(), basis_.cols() + 1);
    basis_.rightCols(1) = column;
    --freedom_;
  }

  // Of a term's t test for any of the responses, with Bonferroni's factor. Only those count
  // of whose variance it explains the least share.
  double log_p(Index term, double least_share = 0) const {
    double share = 0;
    for (Index k = 0; k < left_.cols() && is_new(rest_.col(term)); ++k) {
      const double size = left_.col(k).squaredNorm();
      const double gain = square(rest_.col(term).dot(left_.col(k))) / rest_.col(term).squaredNorm();
      if (size > 1e-20 * left_.rows() && gain >= least_share * left_.rows())
        share = std::max(share, gain / size);
    }
    if (share == 0 || freedom_ < 2) return 0;
    share = std::min(share, 1 - 1e-14);
    const double own = log_f_tail((freedom_ - 1) * share / (1 - share), 1, freedom_ - 1);
    return std::min(0.0, own + std::log(left_.cols()));
  }

 private:
  static bool is_new(VectorView rest) { return rest.squaredNorm() > 1e-7 * rest.size(); }

  Matrix left_, rest_;  // of the responses and of the terms, beyond the basis
  Matrix basis_{left_.rows(), 0};
  Index freedom_;
};

// The term whose ln p is furthest below its level, and by how much. Of ties, the first.
template <class LogP>
std::pair<Index, double> most_needed(const std::vector<PlainTerm>& terms, const LogP& log_p) {
  std::pair<Index, double> best{-1, -kInfinity};
  for (Index t = 0; t < length(terms); ++t) {
    const double excess = std::log(terms[t].level) - log_p(t);
    if (excess > best.second + 1e-6) best = {t, excess};
  }
  return best;
}

class DoubleSelection : public NullModel {
 public:
  DoubleSelection(const Observations& sample, const Response& of, const Indices& null,
                  const Indices& tested)
      : sample_(sample), table_(sample.table), n_(table_.rows()) {
    route = Route::kFewRows, response = &of, places = null;
    select(of.y, tested);
    Matrix columns = sample.weights.scaled(Matrix::Ones(n_, 1 + length(terms_)));
    for (Index t = 0; t < length(terms_); ++t) columns.col(1 + t) = terms_[t].values;
    basis_.add(std::move(columns), n_);
    nuisance = std::make_shared<Subspace>(basis_);
    OwnFit fit = regress(of.y);
    for (const Feature* feature : fit.used) used.push_back(feature->place());
    used = sorted_distinct(used);
    residuals = std::move(fit.residuals);
    if (residuals.norm() <= 1e-10 * of.y.norm()) residuals.setZero();
    fitted = of.y - residuals;
    variance = residuals.squaredNorm() / (n_ - basis_.rank());
  }

  // On all the terms. Those count as used that a forward search needs.
  OwnFit regress(const Vector& values) const override {
    OwnFit regression{basis_.remove_from(values), {}, [this](const Vector* own) {
                        return Enlarged{with_functions(sample_, basis_, own)};
                      }};
    const double enough = 100 * regression.residuals.squaredNorm() + 1e-12;
    Sweep sweep(values, terms_, sample_.weights);
    for (Index step = 0; step < length(terms_); ++step) {
      const auto [t, excess] = most_needed(terms_, [&](Index k) { return sweep.log_p(k); });
      if (excess <= 0 && sweep.squares() < enough) break;
      sweep.take(terms_[t].values);
      for (const Feature* feature : terms_[t].features) regression.used.push_back(feature);
    }
    return regression;
  }

 private:
  // A column in its own units, or a factor's levels.
  std::vector<const Feature*> lines_of(const Indices& among) const {
    std::vector<const Feature*> lines;
    for (const Index place : among) {
      const std::vector<Feature>& features = table_.features_at(place);
      for (Index k = 0; k < (table_.is_nominal(place) ? length(features) : 1); ++k)
        lines.push_back(&features[k]);
    }
    return lines;
  }

  void add_waves(Index place, double level, std::vector<PlainTerm>& terms) const {
    if (table_.is_nominal(place)) return;
    const std::vector<Feature>& features = table_.features_at(place);
    if (features.size() > 1)
      terms.push_back({features[1].values(), {&features[1]}, level /= 2, 0, 0});
    for (const Feature& feature : features) {
      const Matrix waves = feature.waves();
      std::vector<Vector> all(waves.colwise().begin(), waves.colwise().end());
      // A feature has the line in place of the S, which many waves then imitate only poorly.
      if (&feature == &features.back() && length(all) > 1)
        all.insert(all.begin() + 1, std::sqrt(2.0) * rank_cosine(table_.ranks(place)));
      // These shares sum to less than 1.
      for (Index k = 0; k < length(all); ++k)
        terms.push_back({std::move(all[k]),
                         {&feature},
                         level / square(k + 1.0) / 1.65,
                         k < kCoarseWaves ? 0 : kFineShare,
                         k});
    }
  }

  void add_products(const Indices& pool, std::vector<PlainTerm>& terms) const {
    const double level = 2 * kFalseProduct / (length(pool) * (length(pool) - 1.0));
    for (Index a = 0; a < length(pool); ++a) {
      for (Index b = 0; b < a; ++b) {
        const Side first = side_of(table_, pool[a]), second = side_of(table_, pool[b]);
        const Matrix left = first.shapes(), right = second.shapes();
        const double plain = level / (first.count(0) * second.count(0));
        for (Index i = 0; i < first.count(1); ++i) {
          for (Index j = 0; j < second.count(1); ++j) {
            const bool is_plain = i < first.count(0) && j < second.count(0);
            terms.push_back({left.col(i).cwiseProduct(right.col(j)),
                             {&table_.features_at(pool[a])[0], &table_.features_at(pool[b])[0]},
                             is_plain ? plain : plain / 10});
          }
        }
      }
    }
  }

  void select(const Vector& y, const Indices& tested) {
    std::vector<PlainTerm> terms;
    const std::vector<const Feature*> lines = lines_of(places), own = lines_of(tested);
    for (const Feature* line : lines)
      terms.push_back({line->values(), {line}, std::min(0.05, kFalseLine / length(lines))});
    for (const Index place : places) add_waves(place, kFalseWave / length(places), terms);
    Matrix keys(n_, length(own));
    for (Index k = 0; k < keys.cols(); ++k) keys.col(k) = own[k]->values();
    sample_.weights.scale(0, keys);

    Indices pool = places;
    if (length(pool) > kMultiplied) {
      Matrix responses(n_, 1 + keys.cols());
      responses << y, keys;
      Vector weakness(length(pool));
      for (Index k = 0; k < length(pool); ++k)
        weakness[k] = -side_of(table_, pool[k]).sums(responses).cwiseAbs().maxCoeff();
      const Indices order = stable_order(weakness);
      pool.resize(kMultiplied);
      for (Index k = 0; k < kMultiplied; ++k) pool[k] = places[order[k]];
    }
    add_products(pool, terms);
    // The tested columns' own waves take part in the search, but not in the model.
    const Index count = length(terms);
    for (const Index place : tested) add_waves(place, kFalseOwnWave / length(tested), terms);

    for (PlainTerm& term : terms) sample_.weights.scale(0, term.values);

    Sweep for_y(y, terms, sample_.weights), columns(keys, terms, sample_.weights);
    for (Index k = 0; k < keys.cols() && 3 * keys.cols() <= n_; ++k) for_y.take(keys.col(k));
    const auto take = [&](Index t) {
      terms[t].wave = -1;
      for_y.take(terms[t].values);
      if (t >= count) return;
      columns.take(terms[t].values);
      terms_.push_back(terms[t]);
    };
    // Where the rows can afford them, all lines are held fixed, as in a plain regression. So are
    // all levels, of which each is too rare to be found alone.
    const Index levels = std::count_if(lines.begin(), lines.end(), [&](const Feature* line) {
      return table_.is_nominal(line->place());
    });
    for (Index t = 0; t < length(lines); ++t) {
      const bool is_level = table_.is_nominal(lines[t]->place());
      if (2 * length(lines) <= n_ || (is_level && 5 * levels <= 3 * n_)) take(t);
    }
    const Index least = std::max(kLeastFreedom, for_y.freedom() / 2);
    std::set<const Feature*> shared;
    for (double waves = 0; for_y.freedom() > least;) {
      checkpoint();
      const auto [t, excess] = most_needed(terms, [&](Index k) {
        const double first = for_y.log_p(k),
                     second = k < count ? columns.log_p(k, terms[k].least_share) : 0;
        // The last is Fisher's combination of the two.
        return std::min({first, second, first + second + std::log1p(-first - second)});
      });
      const Index next = excess > 0 ? t : coarsest_wave(terms, shared);
      if (next < 0) break;
      if (excess > 0 && t < count && terms[t].wave >= 0) {
        if (std::max(for_y.log_p(t), columns.log_p(t)) < std::log(kSharedLevel))
          shared.insert(terms[t].features[0]);
        const double easing = 1 + 1 / ++waves;
        for (Index k = 0; k < count; ++k) {
          if (terms[k].wave < 0) continue;
          terms[k].level = std::min(kLoosestWave, terms[k].level * easing);
          terms[k].least_share /= easing;
        }
      }
      take(next);
    }
  }

  // Of those that the features are still due, or -1.
  Index coarsest_wave(const std::vector<PlainTerm>& terms,
                      const std::set<const Feature*>& features) const {
    Index found = -1, wave = n_ / kRowsPerSharedWave;
    for (Index t = 0; t < length(terms); ++t) {
      if (0 <= terms[t].wave && terms[t].wave < wave && features.count(terms[t].features[0]))
        found = t, wave = terms[t].wave;
    }
    return found;
  }

  const Observations& sample_;
  const CanonicalTable& table_;
  Index n_;
  Subspace basis_;
  std::vector<PlainTerm> terms_;
};

}  // namespace

std::shared_ptr<const NullModel> double_selection(const Observations& sample,
                                                  const Response& response, const Indices& places,
                                                  const Indices& tested) {
  return std::make_shared<DoubleSelection>(sample, response, places, tested);
}

}  // namespace npmc
