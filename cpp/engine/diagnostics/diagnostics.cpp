#include "engine/diagnostics/diagnostics.hpp"

#include <map>

#include "engine/table/sample.hpp"
#include "support/linalg.hpp"

namespace npmc {
namespace {

// The z scores for adjacent rows and for blocks, whose statistic is skewed. Independent rows pass
// one of them about once in a hundred times.
constexpr double kAdjacentZ = 2.5, kBlockZ = 3.5;
// The first, once the columns are known to be series. A fit on few rows hides much of the
// dependence.
constexpr double kZOfSeries = 0.5;
// A dependence that cannot inflate a score's variance by this share does no harm.
constexpr double kHarmless = 0.2;
constexpr Index kBlockStep = 8, kFewestBlocks = 8;
// The largest k of n errors are wild beyond this many times (n / k)^(1/3) the size of the others.
// Student's t with three degrees of freedom gets there about once in a hundred times.
constexpr double kWild = 5;
// A rare event of a binary y or of a count is not wild. It lies within this many steps of y's grid.
constexpr double kWildSteps = 3;
constexpr Index kRowsPerWild = 20;
// The screens see only a part of what a fit has missed, so their bound on the bias is multiplied.
constexpr double kFinding = 0.05, kHarmlessBias = 0.5, kUnseenBias = 4;

// The steps between order statistics are about independent exponentials, so the share of one in the
// sum of two is uniform. A series that only grows has steadier steps.
bool has_uneven_steps(VectorView y) {
  double unevenness = 0, pairs = 0;
  for (Index i = 2; i < y.size(); ++i) {
    const double step = std::abs(y[i] - y[i - 1]), before = std::abs(y[i - 1] - y[i - 2]);
    if (step + before > 0) unevenness += std::abs(step - before) / (step + before), ++pairs;
  }
  return unevenness >= pairs / 2 - std::sqrt(pairs);
}

// The steps of independent values have a correlation of -1/2, with a variance of 1 / 2n, whatever
// their trend. Those of a series have more. Columns that are sorted or discrete have no say.
bool are_series(MatrixView x) {
  const Index n = x.rows();
  Index votes = 0;
  for (Index j = 0; j < x.cols(); ++j) {
    const Vector steps = x.col(j).tail(n - 1) - x.col(j).head(n - 1);
    if (4 * (steps.array() == 0).count() > n || is_sorted(x.col(j))) continue;
    const double correlation = steps.tail(n - 2).dot(steps.head(n - 2)) / steps.squaredNorm();
    votes += (correlation + 0.5) * std::sqrt(2.0 * n) > kAdjacentZ ? 1 : -1;
  }
  return votes > 0;
}

struct PairSums {
  double products = 0, variance = 0;

  bool shows(double z, double squares) const {
    return products > z * std::sqrt(variance) && 2 * products > kHarmless * squares;
  }
};

// How many of the values, in descending order of size, are wild.
Index wild_count(VectorView deviations, const Indices& order, double step) {
  const Index n = deviations.size(), most = std::max<Index>(1, n / kRowsPerWild);
  double rest = 0, total = deviations.squaredNorm();
  for (Index k = n - 1; k >= 1; --k) {
    rest += square(deviations[order[k]]);
    if (k > most || total <= 2 * rest) continue;
    const double size = std::abs(deviations[order[k - 1]]), usual = std::sqrt(rest / (n - k));
    if (size > kWildSteps * step && k * whole_power(size, 3) > n * whole_power(kWild * usual, 3))
      return k;
  }
  return 0;
}

}  // namespace

bool is_in_doubt(double log_p, double bias) {
  // These roots are nearly normal deviates.
  return log_p < std::log(kFinding) && bias > kHarmlessBias &&
         std::sqrt(-2 * log_p) < kUnseenBias * bias + std::sqrt(-2 * std::log(kFinding));
}

bool is_sorted(VectorView values) {
  const Index n = values.size();
  const Index rises = (values.tail(n - 1).array() > values.head(n - 1).array()).count(),
              falls = (values.tail(n - 1).array() < values.head(n - 1).array()).count();
  // Rows sorted within groups turn back once in each.
  const Index turns = std::min(rises, falls);
  return 10 * turns <= n && 5 * turns <= rises + falls;
}

double l_skewness(VectorView values) {
  const Indices order = stable_order(values);
  const double n = values.size();
  double second = 0, third = 0;
  for (Index i = 0; i < values.size(); ++i) {
    const double below = i / (n - 1), twice_below = below * (i - 1) / (n - 2);
    second += (2 * below - 1) * values[order[i]];
    third += (6 * twice_below - 6 * below + 1) * values[order[i]];
  }
  return second > 0 ? third / second : 0;
}

bool depend_in_row_order(VectorView residuals, MatrixView x, VectorView y, const Indices& labels) {
  if (is_sorted(y) && has_uneven_steps(y)) return false;
  const Index n = y.size();
  PairSums adjacent;
  double squares = 0;  // of the rows in those pairs
  for (Index i = 1; i < n; ++i) {
    if (!labels.empty() && labels[i] == labels[i - 1]) continue;
    adjacent.products += residuals[i] * residuals[i - 1];
    adjacent.variance += square(residuals[i] * residuals[i - 1]);
    squares += (square(residuals[i]) + square(residuals[i - 1])) / 2;
  }
  if (adjacent.shows(kAdjacentZ, squares)) return true;
  if (adjacent.shows(kZOfSeries, squares) && labels.empty() && are_series(x)) return true;
  for (Index width = kBlockStep; width * kFewestBlocks <= n; width *= kBlockStep) {
    PairSums blocks;
    squares = 0;
    for (Index first = 0; first < n; first += width) {
      Vector units = residuals.segment(first, std::min(width, n - first));
      std::map<Index, Index> leaders;
      for (Index i = 0; i < units.size() && !labels.empty(); ++i) {
        const Index leader = leaders.try_emplace(labels[first + i], i).first->second;
        if (leader != i) units[leader] += units[i], units[i] = 0;
      }
      blocks.products += (square(units.sum()) - units.squaredNorm()) / 2;
      blocks.variance += (square(units.squaredNorm()) - units.cwiseAbs2().squaredNorm()) / 2;
      squares += units.squaredNorm();
    }
    if (blocks.variance > 1e-12 * square(squares) && blocks.shows(kBlockZ, squares)) return true;
  }
  return false;
}

Indices wild_rows(VectorView residuals, VectorView y) {
  if (residuals.isZero(0)) return {};
  // A fit bends toward a wild row, and so spreads it over the others. So y itself is read too.
  const Vector sorted = take_rows(y, stable_order(y)), centred = y.array() - sorted[y.size() / 2];
  const double step = least_step(sorted);
  for (const bool is_y : {true, false}) {
    const VectorView deviations = is_y ? VectorView(centred) : residuals;
    Indices order = stable_order(-deviations.cwiseAbs());
    order.resize(wild_count(deviations, order, step));
    // A far y that its columns explain is no fault.
    if (!order.empty() && std::abs(residuals[order[0]]) > 0.1 * std::abs(deviations[order[0]]))
      return order;
  }
  return {};
}

}  // namespace npmc
