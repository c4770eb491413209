// The cross-validation criteria.
#pragma once

#include "localpoly/window/direct_fit.hpp"
#include "localpoly/window/moment_solver.hpp"

namespace npmc {

enum class Criterion { kCV, kGCV };

// A leverage within this of 1 leaves nothing to cross-validate.
inline constexpr double kMinSlack = 1e-12;

// Sums a criterion over rows. T is a double, or a Pack of rows or of candidates.
template <class T>
struct ScoreSum {
  T squares = 0.0;  // of the residuals; for CV, of the leave-one-out residuals
  T slack = 0.0;    // n - trace

  static NPMC_INLINE ScoreSum of(Criterion criterion, T count, T scatter, T residual, T row_slack) {
    const T total = scatter + count * residual * residual;
    return {criterion == Criterion::kCV ? total / (row_slack * row_slack) : total,
            count * row_slack};
  }
  NPMC_INLINE void operator+=(const ScoreSum& other) {
    squares += other.squares;
    slack += other.slack;
  }
};

// A directly solved row's part of the score: infinite if it makes the candidate inadmissible.
inline ScoreSum<double> row_score(Criterion criterion, const Sample& sample, Index row,
                                  const WindowFit& fit) {
  if (fit.underdetermined || (criterion == Criterion::kCV && fit.slack <= kMinSlack))
    return {kInfinity, 0};
  return ScoreSum<double>::of(criterion, sample.count[row], sample.scatter[row], fit.residual,
                              fit.slack);
}

// The lanes in which a fast path's fit can be scored as it is.
NPMC_INLINE Mask is_scorable(Criterion criterion, Pack value, Pack slack) {
  return (value == value) & (Pack(criterion == Criterion::kCV ? kMinFastSlack : -1.0) < slack);
}

inline double final_score(Criterion criterion, const ScoreSum<double>& total, Index observations) {
  if (criterion == Criterion::kCV) return total.squares;
  const double share = total.slack / observations;
  return share > kMinSlack ? total.squares / square(share) : kInfinity;
}

}  // namespace npmc
