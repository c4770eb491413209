#include "engine/common_causes/cause_search.hpp"

#include <utility>

#include "engine/table/shapes.hpp"
#include "support/parallel.hpp"
#include "support/tall.hpp"

namespace npmc {

Indices likely_places(const CanonicalTable& table, const Indices& places, const Vector& key,
                      const std::vector<const Feature*>& used) {
  Vector weakness(length(places));
  for (Index k = 0; k < length(places); ++k) {
    const bool is_used = std::any_of(
        used.begin(), used.end(), [&](const Feature* each) { return each->place() == places[k]; });
    weakness[k] = 1 / (1 + std::round(side_of(table, places[k]).sums(key).squaredNorm())) - is_used;
  }
  Indices order = stable_order(weakness);
  order.resize(std::min(length(order), Ridges::most_lines(table.rows())));
  for (Index& k : order) k = places[k];
  return order;
}

CauseSearch::CauseSearch(const Observations& sample, const Indices& places, const Vector& values,
                         Vector smooth, Index stride)
    : fit_(values, sample.clusters, stride ? stride : sample.plan.cause_stride),
      rules_(fit_, sample.table, places),
      ridges_(fit_, sample.table, places, values, rules_),
      smooth_(std::move(smooth)) {
  fit_.add(ridges_.needed_lines(), -1);
}

bool CauseSearch::extend(double unit) {
  const Index before = length(causes_);
  fit_.unit = unit;
  bool is_settled = true, has_new_term = true;
  // Ridges are dear, and are sought only while their last merit could win, and before giving up.
  for (double ridge_merit = kInfinity; has_room() && !fit_.is_exact();) {
    checkpoint();
    Cause best = rules_.best();
    if (has_new_term && (ridge_merit > best.merit() || best.merit() < 0)) {
      Cause ridge = ridges_.best(best.evidence);
      has_new_term = false, ridge_merit = ridge.merit();
      if (ridge_merit > best.merit()) best = std::move(ridge);
    }
    const bool is_stalled = best.merit() < 0;
    if (!is_stalled) {
      best.on_taking();
      fit_.add(best.at(fit_.stride), length(causes_));
      causes_.push_back(std::move(best));
      is_settled = false, has_new_term = true;
      if (!smooth_.size() || 2 * fit_.work < fit_.budget) continue;
    }
    if (!std::exchange(is_settled, true)) {
      settle();
      if (is_stalled) continue;
    }
    // The smooth fit comes last, since it would absorb half of a step and hide the rest in its
    // ringing. It uncovers what lies beneath a surface.
    const Index rank = fit_.rank();
    if (smooth_.size()) take_as_given(std::exchange(smooth_, {}));
    if (is_stalled && rank == fit_.rank()) break;
  }
  if (!is_settled) settle();
  return length(causes_) > before;
}

// Each term is shaped again beside all the others, and may vanish.
void CauseSearch::settle() {
  for (Index k = 0; k < length(causes_) && fit_.work < fit_.budget; ++k) {
    checkpoint();
    fit_.remove(k);
    if (causes_[k].at) causes_[k] = causes_[k].again();
    if (causes_[k].at) fit_.add(causes_[k].at(fit_.stride), k);
  }
}

Matrix CauseSearch::columns(Matrix given) const {
  for (const Cause& cause : causes_) {
    const Matrix own = cause.at ? cause.at(1) : Matrix(given.rows(), 0);
    given.conservativeResize(Eigen::NoChange, given.cols() + own.cols());
    given.rightCols(own.cols()) = own;
  }
  return given;
}

}  // namespace npmc
