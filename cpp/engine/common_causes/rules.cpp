#include "engine/common_causes/rules.hpp"

#include <utility>

#include "support/linalg.hpp"
#include "support/parallel.hpp"
#include "support/prefetch.hpp"

namespace npmc {

constexpr Index kMostConditions = 4;
// A factor with more levels is no axis.
constexpr Index kMostAxisLevels = 64;
// So many axes are summed in one pass, since tied rows of one would wait for each other's sums.
constexpr Index kAxesAtOnce = 4;
// The rows of the basis are fetched so far ahead of their turn.
constexpr Index kRowsAhead = 12;
// At least two starts are grown, and more while their rows add up to less than this; or, once a
// rule was found, four times this.
constexpr Index kRowsGrown = 600;
// A cut is as soft as it is uncertain: it spans its posterior, less this share at each end.
constexpr double kCutTail = 0.15;

Rules::Rules(const RunningFit& fit, const CanonicalTable& table, const Indices& places)
    : fit_(fit), starts_(1) {
  for (const Index place : places) {
    const Index levels = table.is_nominal(place) ? table.width({place}) : 0;
    if (levels > kMostAxisLevels) continue;
    add({[&table, place](Index stride) { return table.ranks_or_codes(place, stride); },
         levels,
         {place},
         table.thinned(place, fit.stride)});
  }
}

void Rules::add_axis(Reader read, Indices places) {
  add({read, 0, std::move(places), std::make_shared<ThinnedColumn>(read(fit_.stride), false)});
}

void Rules::add(Axis axis) {
  if (!axis.levels && axis.rows->below < axis.rows->above && length(axes_) < kLeadingAxes) {
    const Rule upper{{length(axes_), axis.rows->below, axis.rows->above}};
    starts_.push_back({upper, {}}), starts_.push_back({flipped(upper), {}});
  }
  axes_.push_back(std::move(axis)), tallies_.clear();
}

Rules::Rule Rules::flipped(Rule rule) {
  std::swap(rule.back().out, rule.back().in);
  return rule;
}

Vector Rules::members(const Rule& rule, Index stride, Index without) const {
  Vector inside;
  for (Index k = 0; k < length(rule); ++k) {
    if (k == without) continue;
    const Condition& own = rule[k];
    const Axis& axis = axes_[own.axis];
    const Vector read = stride == fit_.stride ? Vector() : axis.read(stride);
    const Vector& values = stride == fit_.stride ? axis.rows->values : read;
    const auto shares = [&](const Vector& of) {
      return ((of.array() - own.out) / (own.in - own.out)).max(0).min(1);
    };
    if (!inside.size()) inside.setOnes(values.size());
    if (axis.levels) {
      const Vector of_levels = shares(own.scores);
      for (Index i = 0; i < values.size(); ++i)
        inside[i] *= of_levels[static_cast<Index>(values[i])];
    } else {
      inside.array() *= shares(values);
    }
  }
  if (!inside.size()) inside.setOnes(fit_.residuals.size());
  return inside;
}

Rules::Tally Rules::counted(const Rule& rule, const Vector& inside) const {
  Rows rows(inside.size());
  Index count = 0;
  for (Index i = 0; i < inside.size(); ++i) rows[count] = i, count += inside[i] > 0.5;
  Eigen::Array2Xd terms(2, count);
  for (Index j = 0; j < count; ++j) terms(0, j) = fit_.residuals[rows[j]], terms(1, j) = 1;
  Eigen::Array2Xd sums = Eigen::Array2Xd::Zero(2, length(axes_) * kMostAxisLevels);
  const auto add_axes = [&](Index low, auto width) {
    constexpr Index kWidth = decltype(width)::value;
    const std::uint8_t* bins[kWidth];
    for (Index k = 0; k < kWidth; ++k) bins[k] = axes_[low + k].rows->bins.data();
    double* const cells = &sums(0, low * kMostAxisLevels);
    const double* from = terms.data();
    for (const auto *row = rows.data(), *end = row + count; row < end; ++row, from += 2) {
      const Eigen::Array2d term = Eigen::Array2d::Map(from);
      const Index i = *row;
      NPMC_UNROLL
      for (Index k = 0; k < kWidth; ++k)
        Eigen::Array2d::Map(cells + 2 * (k * kMostAxisLevels + bins[k][i])) += term;
    }
  };
  parallel_spans(length(axes_), kAxesAtOnce, 0.7 * count * length(axes_),
                 [&](Index low, Index high) {
                   if (high - low == kAxesAtOnce)
                     return add_axes(low, std::integral_constant<Index, kAxesAtOnce>());
                   for (; low < high; ++low) add_axes(low, std::integral_constant<Index, 1>());
                 });
  return {rule, count, terms.row(0).sum(), std::move(sums)};
}

// A rule and its flipped one share out the rows of their head, unless a soft cut leaves some to
// neither. So the last of the three is a difference.
const Rules::Tally& Rules::tally(const Rule& rule) {
  if (std::exchange(tallied_version_, fit_.version()) != fit_.version()) tallies_.clear();
  const auto known = [&](const Rule& wanted) -> const Tally* {
    for (const Tally& each : tallies_) {
      if (each.rule == wanted) return &each;
    }
    return nullptr;
  };
  if (const Tally* own = known(rule)) return *own;
  const Vector inside = members(rule, fit_.stride);
  const Tally *other = rule.empty() ? nullptr : known(flipped(rule)),
              *head = other ? known({rule.begin(), rule.end() - 1}) : nullptr;
  if (!head || head->count != other->count + (inside.array() > 0.5).count())
    return tallies_.emplace_back(counted(rule, inside));
  return tallies_.emplace_back(Tally{rule, head->count - other->count, head->total - other->total,
                                     head->bins - other->bins});
}

// The best next condition, by the means of bins with nothing projected off. Its cut is placed
// later.
Rules::Split Rules::split(const Rule& rule) {
  const auto& [_, count, total, bins] = tally(rule);
  const double noise = fit_.noise();
  fit_.work += 3.0 * fit_.residuals.size() + 1.2 * count * length(axes_);
  Split best{0, 0};
  for (Index a = 0; a < length(axes_); ++a) {
    const Index levels = axes_[a].levels;
    Eigen::Array2Xd sums =
        bins.middleCols(a * kMostAxisLevels, levels ? levels : ThinnedColumn::kBins);
    // A difference leaves its rounding in an empty bin.
    sums.row(0) *= sums.row(1).min(1);
    if (levels)
      sums =
          take_columns(sums.matrix(), stable_order((sums.row(0) / (sums.row(1) + 1)).transpose()));
    Split own{0, 0};
    Eigen::Array2d low(0, 0);
    for (Index b = 0; b < sums.cols() && (low += sums.col(b))[1] < count; ++b) {
      const double below = square(low[0]) / std::max(low[1], 1.0),
                   above = square(total - low[0]) / (count - low[1]);
      const double promise = (below + above) / noise - levels;
      if (low[1] > 0 && promise > own.promise + 1e-9)
        own = {promise - square(total) / (count * noise),
               promise,
               {a, 0, above + 1e-9 > below ? 1.0 : -1.0}};
    }
    if (own.promise > best.promise + 1e-9) best = own;
  }
  return best;
}

// With g the rule and Q the basis, a cut gains (g'r)^2 / (g'g - |Q'g|^2), all by running sums. A
// condition that adds too little to the others is erased.
void Rules::place(Rule& rule, Index k) const {
  Condition& own = rule[k];
  const Axis& axis = axes_[own.axis];
  const Vector inside = members(rule, fit_.stride, k);
  const Index n = inside.size();
  Vector scored(axis.levels ? n : 0);
  if (axis.levels) {
    const std::vector<std::uint8_t>& codes = axis.rows->bins;
    Matrix sums = Matrix::Zero(axis.levels, 2);
    for (Index i = 0; i < n; ++i)
      sums(codes[i], 0) += inside[i] * fit_.residuals[i], sums(codes[i], 1) += inside[i];
    own.scores = sums.col(0).array() / (sums.col(1).array() + 1);
    for (Index i = 0; i < n; ++i) scored[i] = own.scores[codes[i]];
  }
  const Vector& values = axis.levels ? scored : axis.rows->values;
  Rows rows = axis.levels ? sort_rows(scored).order : axis.rows->order;
  Index count = 0;
  for (const auto i : rows) rows[count] = i, count += inside[i] != 0;
  rows.resize(count);
  if (own.in > own.out) std::reverse(rows.begin(), rows.end());
  const Matrix& basis = fit_.turned_basis();
  const Index width = basis.rows();
  Vector gains(count), held = Vector::Zero(width);
  fit_.work += 5.0 * n + (8 + 0.7 * fit_.rank()) * count;
  double score = 0, size = 0;
  for (Index j = 0; j < count; ++j) {
    const Index i = rows[j], ahead = rows[std::min(j + kRowsAhead, count - 1)] * width;
    const double weight = inside[i], *const row = basis.data() + i * width;
    score += weight * fit_.residuals[i], size += square(weight);
    Pack taken = 0.0;
    for (Index c = 0; c < width; c += Pack::kSize) {
      fetch_ahead(basis.data(), ahead + c);
      const Pack total = mul_add(weight, Pack::load(row + c), Pack::load(&held[c]));
      total.store(&held[c]), taken = mul_add(total, total, taken);
    }
    const bool is_tied = j + 1 < count && values[i] == values[rows[j + 1]];
    gains[j] = is_tied ? -kInfinity : square(score) / std::max(size - sum(taken), 1e-6 * size);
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
  const Blockwise inside = Blockwise::of(members(rule, fit_.stride));
  Cause cause{fit_.evidence(fit_.fitted(inside, fit_.trial(fit_.sums_of(inside)))), fit_.unit};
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
