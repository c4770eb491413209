#include "significance/redundancy.hpp"

namespace npmc {
namespace {

// Shares of the variance. A spline leaves about the first of a smooth function without noise.
constexpr double kNothingLeft = 1e-7, kLittleLeft = 0.01;
// If that little sits in fewer rows than this, they are exceptions to an exact rule.
constexpr double kExceptions = 3;
// The ln probability below which a pattern along a column is no chance.
constexpr double kNoChance = -20;

double log_factorial(Index count) { return std::lgamma(count + 1.0); }

}  // namespace

Redundancy redundancy_of(VectorView unexplained, bool allows_exceptions) {
  const double squares = unexplained.squaredNorm(), share = squares / unexplained.size();
  if (share > kLittleLeft) return Redundancy::kNone;
  const bool is_exact =
      share < kNothingLeft ||
      (allows_exceptions && square(squares) < kExceptions * unexplained.cwiseAbs2().squaredNorm());
  return is_exact ? Redundancy::kFully : Redundancy::kNearly;
}

bool is_function_of(VectorView values, const RowRuns& own, const RowRuns& column, bool is_nominal) {
  // The column's runs, in stretches of one value.
  Index rises = 0, falls = 0, stretch = 0;
  double orders = 0, before = values[column.order[0]];
  for (Index k = 0; k < column.count(); ++k) {
    const double value = values[column.order[column.starts[k]]];
    for (Index i = column.starts[k] + 1; i < column.starts[k + 1]; ++i) {
      if (values[column.order[i]] != value) return false;
    }
    rises += value > before;
    falls += value < before;
    const bool is_monotone = rises == 0 || falls == 0;
    // Without ties, a value of its own in every run shows nothing.
    const bool is_scattered = rises + falls >= own.count() || own.count() == values.size();
    if (!is_nominal && !is_monotone && is_scattered) return false;
    stretch = value == before ? stretch + 1 : 1;
    if (stretch > 1) orders += std::log(stretch);
    before = value;
  }
  if (is_nominal) return 2 * column.count() <= values.size();
  // Of all the orders of the runs, those that would look the same.
  if (rises && falls) orders += log_factorial(own.count());
  return orders - log_factorial(column.count()) < kNoChance;
}

}  // namespace npmc
