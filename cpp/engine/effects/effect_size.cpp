#include "engine/effects/effect_size.hpp"

#include <map>

#include "engine/effects/left_in_cells.hpp"
#include "engine/table/shapes.hpp"
#include "support/tall.hpp"

namespace npmc {
namespace {

// A look pays so many standard deviations of what chance would give it.
constexpr double kLookPrice = 1.5;
// The best of the looks, or a fit that a search chose, explains this many directions' noise too
// much.
constexpr double kGainedByChoice = 2;
// The p-value below which a look counts towards the total.
constexpr double kClearLook = 0.01;
constexpr Index kMostScreened = 3;

double merit(const Look& look) {
  const auto& [share, chance, noise] = look.score.size;
  return share - kLookPrice * std::sqrt(2 * chance * noise) + noise * std::log(look.weight);
}

}  // namespace

Estimate sum_of(const std::vector<Estimate>& parts) {
  Estimate sum;
  double fitted = 0;
  for (const auto& [share, chance, noise] : parts) {
    const double own = chance + std::max(0.0, share);
    sum.share += share, sum.chance += chance, sum.noise += own * noise, fitted += own;
  }
  if (fitted > 0) sum.noise /= fitted;
  return sum;
}

Seen seen_by(const std::vector<Look>& looks) {
  struct Family {
    const Look* best;
    bool is_clear = false;
  };
  std::map<std::array<Index, 3>, Family> families;
  const Look* best = nullptr;
  Seen seen;
  for (const Look& look : looks) {
    const auto& [share, chance, noise] = look.score.size;
    if (!(chance > 0)) continue;
    Family& family =
        families.try_emplace({look.place, look.partner, look.third}, Family{&look}).first->second;
    if (merit(look) > merit(*family.best)) family.best = &look;
    if (!best || merit(look) > merit(*best)) best = &look;
    family.is_clear |= look.score.log_p < std::log(kClearLook);
    seen.reach =
        std::max(seen.reach, share + std::sqrt(2 * noise * (2 * std::max(0.0, share) + chance)));
  }
  if (!best) return seen;
  for (const auto& [key, family] : families) {
    if (family.is_clear || family.best == best)
      seen.total += std::max(0.0, family.best->score.size.share);
  }
  seen.best = best->score.size;
  const double excess = kGainedByChoice * seen.best.noise;
  seen.best.share -= excess, seen.total -= excess;
  return seen;
}

Seen seen_in_classes(const std::vector<Seen>& each, const std::vector<double>& shares) {
  Seen sum;
  std::vector<Estimate> parts;
  for (Index k = 0; k < length(each); ++k) {
    parts.emplace_back(each[k].best).rescale(shares[k]);
    sum.total += shares[k] * each[k].total, sum.reach += shares[k] * each[k].reach;
  }
  sum.best = sum_of(parts);
  // The classes' errors sum to 0, as their effects do, so one class repeats the others.
  if (length(each) > 1) sum.best.noise *= length(each) / (length(each) - 1.0);
  return sum;
}

Gain::Gain(const Dictionary& dictionary, Indices tested, Indices others)
    : dictionary_(dictionary),
      tested_(std::move(tested)),
      others_(std::move(others)),
      gained_(Vector::Zero(dictionary.rows())),
      whole_(gained_) {}

void Gain::add(double factor, const Vector& y, Fit before, Fit after) {
  const double n = y.size();
  const auto restored = [&](Fit fit) { return factor * n / std::max(1.0, n - fit.rank); };
  gained_ += restored(before) * before.residuals.cwiseAbs2() -
             restored(after) * after.residuals.cwiseAbs2();
  whole_ += factor * y.cwiseAbs2();
  const Vector effect = before.residuals - after.residuals;
  moved_ += restored(before) * effect.squaredNorm();
  missed_ += restored(after) * squares_missed(effect, after.residuals);
}

// In the cells of a tested column, and of the one or two along which its effect's size varies most.
double Gain::squares_missed(const Vector& effect, const Vector& residuals) const {
  if (tested_.empty() && others_.empty()) return 0;
  const Observations& sample = dictionary_.sample;
  Vector sizes = sample.weights.unscaled(effect).cwiseAbs2();
  sizes.array() -= sizes.mean();
  const auto ranked = [&](const Indices& places) {
    Vector weakness = Vector::Zero(length(places));
    for (Index k = 0; k < length(places) && length(places) > 1; ++k)
      weakness[k] = -side_of(sample.table, places[k]).sums(sizes).squaredNorm();
    Indices order = stable_order(weakness);
    for (Index& k : order) k = places[k];
    return order;
  };
  Indices places = ranked(tested_);
  for (const Index place : ranked(others_)) places.push_back(place);
  double most = 0;
  for (Index ways = 1; ways <= std::min(length(places), kMostScreened); ++ways)
    most = std::max(most,
                    left_in_cells(dictionary_, {places.begin(), places.begin() + ways}, residuals));
  return most;
}

Gained Gain::result() const {
  const double total = whole_.sum();
  if (!(moved_ > 0 && total > 0)) return {};
  const double share = gained_.sum() / total, moved = moved_ / total;
  const Clusters& clusters = dictionary_.sample.clusters;
  Vector influences = (gained_ - share * whole_) / total;
  if (!clusters.empty()) influences = clusters.sums(influences);
  const double noise = influences.squaredNorm() * (1 + 1.0 / (influences.size() - 1)) / (4 * moved);
  return {{share - kGainedByChoice * noise, std::max(noise, moved - share), noise},
          missed_ / total};
}

}  // namespace npmc
