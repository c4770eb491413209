#include "engine/common_causes/common_causes.hpp"

#include "engine/common_causes/cause_search.hpp"
#include "engine/directions/beside.hpp"
#include "support/linalg.hpp"

namespace npmc {
namespace {

// Terms are held if they move the score by this many of its standard deviations, which alone would
// raise a size of 0.05 to 0.055, and by so many times what chance would.
constexpr double kSmallMove = 0.2, kBeyondChance = 1.65;
// With this z score, the column has an effect whatever is held. Only the move beyond its slope
// counts, and no fainter terms are sought: y's search would take the effect for them.
constexpr double kSureEffect = 4;
// Terms are shared if they explain so much of y and of the column, as a
// chi-square beyond twice their number, and those two parts have this correlation.
constexpr double kSharedGain = 6, kSharedCorrelation = 0.7;
// On few rows, terms that take this share of the column could hide any effect. They are held only
// if they plainly explain the finding, and otherwise put it in doubt.
constexpr double kDearShare = 1.0 / 3;

// The sums of products of the column's residuals a and y's residuals b, beside a nuisance.
struct Overlap {
  Overlap(const Nuisance& nuisance, const Matrix& both) : freedom(both.rows() - nuisance.rank()) {
    const Matrix left = nuisance.remove_from(both), sums = tall_cross(left, left);
    aa = sums(0, 0) + 1e-12, ab = sums(0, 1), bb = sums(1, 1) + 1e-12;
  }

  double slope() const { return ab / aa; }
  double noise() const { return std::max(bb - square(ab) / aa, 1e-12) / freedom; }
  double squared_score() const { return square(ab) / (aa * noise()); }

  double freedom, aa, ab, bb;
};

// Hausman's (1978) test of the two slopes.
bool changes_the_slope(const Overlap& before, const Overlap& after) {
  return square(before.slope() - after.slope()) >
         square(kBeyondChance) * after.noise() * (1 / after.aa - 1 / before.aa);
}

// By how many standard deviations further terms move the score, or 0 if chance explains that. Its
// variance is that of the side which did not choose them, times what they take of the other. Beside
// a sure effect this is the change of the slope.
double move_between(const Overlap& before, const Overlap& after, bool are_of_y) {
  const bool is_sure = after.squared_score() > square(kSureEffect);
  const double shift = before.ab - (is_sure ? before.aa / after.aa : 1) * after.ab;
  const double variance = are_of_y ? (before.bb - after.bb) * after.aa / after.freedom
                                   : (before.aa - after.aa) * after.noise();
  if (square(shift) <= square(kBeyondChance) * variance * (is_sure ? before.aa / after.aa : 1))
    return 0;
  return std::abs(shift) / std::sqrt(before.aa * after.noise());
}

bool is_shared(const Overlap& before, const Overlap& after) {
  const double of_a = before.aa - after.aa, of_b = before.bb - after.bb;
  return std::min(of_a / after.aa, of_b / after.bb) * before.freedom >
             kSharedGain + 2 * (before.freedom - after.freedom) &&
         square(before.ab - after.ab) > square(kSharedCorrelation) * of_a * of_b;
}

}  // namespace

CommonCauses common_causes(const Observations& sample, const NullModel& null, const Vector& key,
                           const OwnFit& own, std::shared_ptr<const Nuisance> nuisance) {
  CommonCauses found{nuisance};
  const Plan& plan = sample.plan;
  if (!plan.seeks_causes || null.places.empty() || null.variance == 0 ||
      (*own.is_plain && !plan.searches_the_sum))
    return found;
  const RowWeights& weights = sample.weights;
  const Index n = key.size();
  const Indices places = likely_places(sample.table, null.places, key, own.used);
  // A term just below its price would bias the score by `unseen`.
  const double unit = price_of_choice(plan, length(null.places)), unseen = unit / std::sqrt(n);
  const bool is_short = unseen > kSmallMove || plan.has_few_rows;
  const auto overlap = [&](const Nuisance& held) {
    return Overlap(held,
                   side_by_side(std::array<Vector, 2>{weights.scaled(key), null.residuals}, n));
  };
  const auto hold = [&](Matrix columns, bool are_of_y) {
    if (columns.cols() == 0) return false;
    Matrix kept = is_short ? columns : Matrix();
    const auto larger = beside(nuisance, weights.scaled(std::move(columns)));
    const double move = move_between(overlap(*found.nuisance), overlap(*larger), are_of_y);
    if (move > kSmallMove) found = {larger, std::move(kept), move};
    return move > kSmallMove;
  };
  const Matrix none(n, 0);
  const Vector y = weights.unscaled(null.response->y);

  CauseSearch search(sample, places, key, key - weights.unscaled(own.residuals));
  if (!search.extend(unit)) *own.is_plain = true;
  if (hold(search.columns(none), false)) {
    const bool is_complete = search.has_room();
    if (is_short && overlap(*found.nuisance).squared_score() < square(kSureEffect)) {
      if (search.extend(plan.eased_price * unit)) hold(search.columns(none), false);
      // y may show what the column is too noisy for, and its search spends no level either.
      CauseSearch of_y(sample, places, y, weights.unscaled(null.fitted));
      of_y.take_as_given(found.columns);
      if (of_y.extend(plan.eased_price * unit)) hold(of_y.columns(found.columns), true);
    }
    const Overlap before = overlap(*nuisance), after = overlap(*found.nuisance);
    // Terms that y does not follow raise no doubt.
    const bool may_be_shared = !plan.tells_what_is_shared || is_shared(before, after);
    found.bias = is_complete ? unseen * may_be_shared : std::max(unseen, found.bias);
    found.is_complete = is_complete;
    if (plan.has_few_rows && after.aa < (1 - kDearShare) * before.aa &&
        !(is_shared(before, after) && changes_the_slope(before, after)))
      return {nuisance, {}, std::max(found.bias, move_between(before, after, false))};
  } else if (plan.searches_the_sum) {
    // The sum shows a shared term twice as clearly. To hold what was chosen so would bias the
    // score, so it can only put a finding in doubt.
    const Overlap before = overlap(*nuisance);
    if (before.squared_score() < square(kBeyondChance)) return found;
    CauseSearch of_sum(sample, places,
                       key + std::copysign(std::sqrt(before.aa / before.bb), before.ab) * y);
    if (of_sum.extend(unit) &&
        is_shared(before, overlap(*beside(nuisance, weights.scaled(of_sum.columns(none))))))
      found.bias = unseen;
  }
  return found;
}

}  // namespace npmc
