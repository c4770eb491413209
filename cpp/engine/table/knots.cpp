#include "engine/table/knots.hpp"

namespace npmc {

Vector knots_along(VectorView column, const RowRuns& runs, Index count) {
  const Index last = runs.count() - 1;
  const auto value = [&](Index k) { return column[runs.order[runs.starts[k]]]; };
  const auto rank = [&](Index k) { return 1.0 * runs.starts[k] + runs.starts[k + 1]; };
  const auto position = [&](Index k) {
    return ((value(k) - value(0)) / (value(last) - value(0)) +
            (rank(k) - rank(0)) / (rank(last) - rank(0))) /
           2;
  };
  Indices chosen;
  for (Index j = 0; j < std::min(count, last + 1); ++j) {
    Index low = 0, high = last;
    const double target = j / (count - 1.0);
    while (high - low > 1) (position((low + high) / 2) < target ? low : high) = (low + high) / 2;
    // The nearer one; of two as near, as on an even grid, the inner one.
    const double middle = (position(low) + position(high)) / 2 + (target < 0.5 ? -1e-9 : 1e-9);
    chosen.push_back(last < count ? j : target < middle ? low : high);
  }
  chosen = sorted_distinct(chosen);
  Vector knots(length(chosen));
  for (Index j = 0; j < knots.size(); ++j) knots[j] = value(chosen[j]);
  return knots;
}

}  // namespace npmc
