#include "engine/common_causes/rules.hpp"

#include <utility>

#include "support/linalg.hpp"
#include "support/parallel.hpp"
#include "support/simd.hpp"

namespace npmc {

constexpr Index kMostConditions = 4;
// The axis of a condition is chosen on so many bins, and its cut is then placed exactly.
constexpr Index kRoughBins = 32;
// A factor with more levels is no axis.
constexpr Index kMostAxisLevels = 64;
// So many axes are summed in one pass, since tied rows of one would wait for each other's sums.
constexpr Index kAxesAtOnce = 4;
// At least two starts are grown, and more while their rows add up to less than this; or, once a
// rule was found, four times this.
constexpr Index kRowsGrown = 600;
// A cut is as soft as it is uncertain: it spans its posterior, less this share at each end.
constexpr double kCutTail = 0.15;

Rules::Rules(const RunningFit& fit, const CanonicalTable& table, const Indices& places)
    : fit_(fit), starts_(1) {
  for (const Index place : places) {
    const Index levels = table.is_nominal(place) ? table.width({place}) : 0;
    const auto read = [&table, place, levels](Index stride) -> Vector {
      if (levels) return strided(table.column(place), stride);
      const Indices& ranks = table.sorted(place).ranks;
      return strided(Eigen::Vector<Index, Eigen::Dynamic>::Map(ranks.data(), length(ranks)), stride)
          .cast<double>();
    };
    if (levels <= kMostAxisLevels) add_axis(read, levels, {place});
  }
}

void Rules::add_axis(Reader read, Index levels, Indices places) {
  Vector values = read(fit_.stride);
  const RowRuns runs = sort_rows(values);
  const Indices bins =
      levels ? Indices(values.begin(), values.end()) : rank_bins(doubled_ranks(runs), kRoughBins);
  if (!levels && runs.count() > 1 && length(axes_) < kLeadingAxes) {
    const Index half = runs.starts[runs.count() / 2];
    const Rule upper{{length(axes_), values[runs.order[half - 1]], values[runs.order[half]]}};
    starts_.push_back({upper, {}}), starts_.push_back({flipped(upper), {}});
  }
  axes_.push_back({std::move(read), levels, std::move(values), runs.order, std::move(places), {}});
  for (const Index bin : bins) axes_.back().bins.push_back(static_cast<std::uint8_t>(bin));
}

Rules::Rule Rules::flipped(Rule rule) {
  std::swap(rule.back().out, rule.back().in);
  return rule;
}

Vector Rules::along(const Condition& condition, Index stride) const {
  const Axis& axis = axes_[condition.axis];
  Vector values = stride == fit_.stride ? axis.values : axis.read(stride);
  for (Index i = 0; i < values.size() && axis.levels; ++i)
    values[i] = condition.scores[std::lround(values[i])];
  return values;
}

Vector Rules::members(const Rule& rule, Index stride, Index without) const {
  Vector inside;
  for (Index k = 0; k < length(rule); ++k) {
    if (k == without) continue;
    const Vector own =
        ((along(rule[k], stride).array() - rule[k].out) / (rule[k].in - rule[k].out)).max(0).min(1);
    inside = inside.size() ? inside.cwiseProduct(own) : own;
  }
  return inside.size() ? inside : Vector::Ones(fit_.residuals.size());
}

// The best next condition, by the means of bins with nothing projected off.
Rules::Split Rules::split(const Rule& rule) const {
  const Vector inside = members(rule, fit_.stride);
  Indices rows(inside.size());
  Index count = 0;
  for (Index i = 0; i < inside.size(); ++i) rows[count] = i, count += inside[i] > 0.5;
  rows.resize(count);
  double total = 0;
  for (const Index i : rows) total += fit_.residuals[i];
  const double noise = fit_.noise();
  fit_.work += 3.0 * inside.size() + 1.2 * count * length(axes_);
  std::vector<Split> found(axes_.size(), {0, 0});
  const auto best_along = [&](Index a, Eigen::Array2Xd sums) {
    Split& best = found[a];
    const Axis& axis = axes_[a];
    if (axis.levels)
      sums =
          take_columns(sums.matrix(), stable_order((sums.row(0) / (sums.row(1) + 1)).transpose()));
    Eigen::Array2d low(0, 0);
    for (Index b = 0; b < sums.cols() && (low += sums.col(b))[1] < count; ++b) {
      const double below = square(low[0]) / std::max(low[1], 1.0),
                   above = square(total - low[0]) / (count - low[1]);
      const double promise = (below + above) / noise - axis.levels;
      if (low[1] > 0 && promise > best.promise + 1e-9)
        best = {promise - square(total) / (count * noise),
                promise,
                {a, 0, above + 1e-9 > below ? 1.0 : -1.0}};
    }
  };
  parallel_spans(length(axes_), kAxesAtOnce, 0.7 * count * length(axes_),
                 [&](Index low, Index high) {
                   Eigen::Array2Xd sums = Eigen::Array2Xd::Zero(2, kAxesAtOnce * kMostAxisLevels);
                   const std::uint8_t* bins[kAxesAtOnce];
                   for (Index k = 0; k < kAxesAtOnce; ++k)
                     bins[k] = axes_[std::min(low + k, high - 1)].bins.data();
                   double* const cells = sums.data();
                   for (const Index i : rows) {
                     const Eigen::Array2d row(fit_.residuals[i], 1);
                     NPMC_UNROLL
                     for (Index k = 0; k < kAxesAtOnce; ++k)
                       Eigen::Array2d::Map(cells + 2 * (k * kMostAxisLevels + bins[k][i])) += row;
                   }
                   for (Index a = low; a < high; ++a)
                     best_along(a, sums.middleCols((a - low) * kMostAxisLevels,
                                                   axes_[a].levels ? axes_[a].levels : kRoughBins));
                 });
  Split best{0, 0};
  for (const Split& each : found) best = each.promise > best.promise + 1e-9 ? each : best;
  return best;
}

// With g the rule and Q the basis, a cut gains (g'r)^2 / (g'g - |Q'g|^2), all by running sums. A
// condition that adds too little to the others is erased.
void Rules::place(Rule& rule, Index k) const {
  Condition& own = rule[k];
  const Axis& axis = axes_[own.axis];
  const Vector inside = members(rule, fit_.stride, k);
  if (axis.levels) {
    Matrix sums = Matrix::Zero(axis.levels, 2);
    for (Index i = 0; i < inside.size(); ++i)
      sums(axis.bins[i], 0) += inside[i] * fit_.residuals[i], sums(axis.bins[i], 1) += inside[i];
    own.scores = sums.col(0).array() / (sums.col(1).array() + 1);
  }
  const Vector values = along(own, fit_.stride);
  Indices rows = axis.levels ? stable_order(values) : axis.order;
  rows.erase(std::remove_if(rows.begin(), rows.end(), [&](Index i) { return inside[i] == 0; }),
             rows.end());
  if (own.in > own.out) std::reverse(rows.begin(), rows.end());
  Vector gains = Vector::Constant(length(rows), -kInfinity), held = Vector::Zero(fit_.rank());
  fit_.work += 5.0 * inside.size() + (8 + 0.7 * fit_.rank()) * length(rows);
  double score = 0, size = 0;
  for (Index j = 0; j < length(rows); ++j) {
    const Index i = rows[j];
    score += inside[i] * fit_.residuals[i], size += square(inside[i]);
    double taken = 0;
    for (Index c = 0; c < held.size(); ++c)
      taken += square(held[c] += inside[i] * fit_.basis(i, c));
    if (j + 1 == length(rows) || values[i] != values[rows[j + 1]])
      gains[j] = square(score) / std::max(size - taken, 1e-6 * size);
  }
  const Index cuts = length(rows) - 1;
  const double most = cuts > 0 ? gains.head(cuts).maxCoeff() : -1,
               noise = fit_.noise(std::max(most, 0.0));
  if (most < 0 || most < gains[cuts] + fit_.part() * noise)
    return void(rule.erase(rule.begin() + k));
  const Vector chances = ((gains.head(cuts).array() - most) / (2 * noise)).max(-60).exp();
  const double tail = kCutTail * chances.sum();
  Index first = 0, last = cuts - 1;
  for (double sum = chances[first]; sum < tail;) sum += chances[++first];
  for (double sum = chances[last]; sum < tail;) sum += chances[--last];
  own.in = values[rows[first]], own.out = values[rows[last + 1]];
}

Cause Rules::cause_of(const Rule& rule) {
  if (rule.empty()) return {};
  Cause cause{fit_.evidence(fit_.trial(members(rule, fit_.stride)).fitted), fit_.unit};
  Rule paid = rule;
  for (Condition& each : paid)
    cause.price += !std::exchange(each.is_paid, true) * (fit_.unit + axes_[each.axis].levels);
  for (const Condition& each : rule) {
    for (const Index read : axes_[each.axis].places) cause.places.push_back(read);
  }
  cause.at = [this, rule](Index stride) -> Matrix { return members(rule, stride); };
  cause.again = [this, paid] {
    Rule own = paid;
    for (Index k = length(own) - 1; k >= 0; --k) place(own, k);
    return grown(own);
  };
  cause.on_taking = [this, paid] {
    has_taken_ = true;
    for (Rule head = paid; !head.empty(); head.pop_back())
      starts_.push_back({head, {}}), starts_.push_back({flipped(head), {}});
  };
  return cause;
}

Cause Rules::grown(Rule rule) {
  Cause best = cause_of(rule);
  for (Index step = 0; step < kMostConditions && length(rule) < kMostConditions; ++step) {
    Split next = split(rule);
    if (step > 0 && !rule.empty()) {
      if (const Split other = split(flipped(rule)); other.gain > next.gain + 1e-9)
        next = other, rule = flipped(rule);
    }
    if (next.promise == 0) break;
    const Index before = length(rule);
    rule.push_back(next.condition);
    place(rule, before);
    if (length(rule) == before) break;
    for (Index k = before - 1; k >= 0; --k) place(rule, k);
    if (before > 0 && !rule.empty()) place(rule, length(rule) - 1);
    Cause cause = cause_of(rule);
    if (cause.worth() > best.worth() + 1e-6)
      best = std::move(cause);
    else if (cause.worth() < best.worth() - fit_.part())
      break;
  }
  return best;
}

// Promises mostly fall as the fit grows, so only the leading ones are brought up to date.
Cause Rules::best() {
  Cause best;
  std::vector<int> state(starts_.size());  // 0 stale, 1 fresh, 2 grown
  const Index most = std::max<Index>(2, (has_taken_ ? 4 : 1) * kRowsGrown / fit_.residuals.size());
  for (Index tries = 0; tries < std::min(most, length(starts_));) {
    Index top = -1;
    for (Index k = 0; k < length(starts_); ++k) {
      if (state[k] < 2 &&
          (top < 0 || starts_[k].second.promise > starts_[top].second.promise + 1e-9))
        top = k;
    }
    auto& [rule, next] = starts_[top];
    if (state[top]++ == 0) {
      next = split(rule);
      continue;
    }
    ++tries;
    if (Cause cause = grown(rule); cause.worth() > best.worth() + 1e-6) best = std::move(cause);
  }
  return best;
}

}  // namespace npmc
