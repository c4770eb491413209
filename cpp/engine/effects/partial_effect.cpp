#include "engine/effects/partial_effect.hpp"

#include <map>
#include <utility>

#include "engine/calibration/score_test.hpp"
#include "engine/table/knots.hpp"
#include "support/linalg.hpp"

namespace npmc {
namespace {

// There are twice the cube root of the rows in knots, up to the first where no effect was found and
// else the second. A fine effect gets three times that, up to the third.
constexpr Index kMostIdleKnots = 8, kMostKnots = 18, kMostFineKnots = 64;
// This ridge, per row, gives a direction that the nuisance holds a coefficient of 0.
constexpr double kAliasRidge = 1e-7;
// The values of lambda fall by this factor, from one that leaves a line to one that leaves no
// trace.
constexpr double kLambdaStep = 4;

// A heap is at least this share of the rows and the root of their number, so that chance makes
// none. It is no wider than so many mean absolute deviations: ten times a plain column's density.
constexpr double kHeapShare = 0.05, kHeapWidth = 0.005;
// A heap has spoilt the mean derivative if its error is so many times that of the line's slope.
// Without one, a normal or uniform column has a ratio of 1 to 3.
constexpr double kSpoiltError = 3;

// A factor with more levels is fitted by conjugate gradients, in at most so many steps.
constexpr Index kDirectLevels = 99, kGradientSteps = 50;

// B-splines on the unit interval, or at degree 0 a factor's indicators.
struct EffectBasis {
  EffectBasis(const Vector& x, const Vector& knots, Index degree, const RowWeights& row_weights)
      : weights(row_weights),
        count(degree ? knots.size() + degree - 1 : static_cast<Index>(x.maxCoeff()) + 1),
        starts(x.size()),
        values(Matrix::Zero(degree + 1, x.size())),
        bends(Matrix::Zero(degree ? count - 2 : 0, count)),
        slopes(Vector::Zero(count)),
        sizes(slopes) {
    const Vector masses = weights.values(x.size());
    Vector t(knots.size() + 2 * degree);
    t << Vector::Zero(degree), knots, Vector::Ones(degree);
    // Per step of de Boor's recurrence: the inverse widths of the splines.
    Matrix scales = Matrix::Zero(t.size(), degree + 1);
    for (Index d = 1; d <= degree; ++d) {
      for (Index j = 0; j + d < t.size(); ++j)
        scales(j, d) = t[j + d] > t[j] ? 1 / (t[j + d] - t[j]) : 0;
    }
    for (Index i = 0; i < x.size(); ++i) {
      Index piece = degree ? 0 : static_cast<Index>(x[i]);
      for (Index left = knots.size() - 1; left > 1; left -= left / 2)
        piece += knots[piece + left / 2] <= x[i] ? left / 2 : 0;
      double* own = &values(0, i);
      own[0] = 1;
      for (Index d = 1; d <= degree; ++d) {
        for (Index r = d - 1; r >= 0; --r) {
          const Index j = piece + degree - d + r + 1;
          const double share = own[r] * scales(j, d);
          own[r + 1] += share * (x[i] - t[j]);
          own[r] = share * (t[j + d] - x[i]);
          if (d < degree) continue;
          // The last step gives the derivatives. A row on a broken line's inner corner takes half
          // of each side.
          const bool is_corner = degree == 1 && piece > 0 && x[i] == t[j];
          const double rise = masses[i] * share * d * (is_corner ? 0.5 : 1);
          slopes[piece + r] -= rise, slopes[piece + r + 1] += rise;
          if (is_corner)
            slopes.segment(piece - 1, 2) +=
                masses[i] * scales(j - 1, 1) * Eigen::Vector2d(-0.5, 0.5);
        }
      }
      starts[i] = static_cast<int>(piece);
      for (Index r = 0; r <= degree; ++r) sizes[piece + r] += masses[i] * own[r];
    }
    slopes /= x.size();
    // Changes of slope between the Greville sites, each over its own width.
    for (Index j = 0; j < bends.rows(); ++j) {
      const double before = t[j + degree + 1] - t[j + 1], after = t[j + degree + 2] - t[j + 2];
      bends.row(j).segment(j, 3) << after, -before - after, before;
      bends.row(j).normalize();
    }
  }

  Blockwise columns() const {
    return {values.cols(), count, [this](Index first, Block block) {
              block.setZero();
              for (Index i = 0; i < block.rows(); ++i) {
                for (Index r = 0; r < values.rows(); ++r)
                  block(i, starts[first + i] + r) = values(r, first + i);
              }
              weights.scale(first, block);
            }};
  }

  Vector times(const Vector& coefficients) const {
    Vector fit = Vector::Zero(values.cols());
    for (Index i = 0; i < fit.size(); ++i) {
      for (Index r = 0; r < values.rows(); ++r)
        fit[i] += values(r, i) * coefficients[starts[i] + r];
    }
    return weights.scaled(fit);
  }

  // Per spline: the slope of its weighted least-squares line in x.
  Vector line_slopes(const Vector& x) const {
    const Vector masses = weights.values(x.size()), centred = x.array() - masses.dot(x) / x.size();
    Vector sums = Vector::Zero(count);
    for (Index i = 0; i < x.size(); ++i)
      sums.segment(starts[i], values.rows()) += masses[i] * centred[i] * values.col(i);
    return sums / masses.dot(centred.cwiseAbs2());
  }

  const RowWeights& weights;
  Index count;
  std::vector<int> starts;  // per row: its first spline, and the values from there on
  Matrix values, bends;
  Vector slopes, sizes;  // per spline: its mean derivative, and its sum
};

// The errors leave out what the nuisance adds, which is little beside a level's own.
void fit_many_levels(const EffectBasis& basis, const Observations& sample, const Nuisance& nuisance,
                     Vector left, PartialEffect& effect) {
  const auto sums_of = [&](const Vector& values) {
    Vector sums = Vector::Zero(basis.count);
    for (Index i = 0; i < values.size(); ++i) sums[basis.starts[i]] += values[i];
    return sums;
  };
  effect.coefficients.setZero(basis.count);
  Vector direction = effect.coefficients;
  const double enough = 1e-4 * left.squaredNorm() / left.size();
  double before = 1;
  for (Index step = 0; step < kGradientSteps; ++step) {
    const Vector sums = sums_of(basis.weights.scaled(left)),
                 means = sums.cwiseQuotient(basis.sizes);
    const double gain = sums.dot(means);
    if (gain <= enough) break;
    direction = means + gain / std::exchange(before, gain) * direction;
    const Vector moved = nuisance.remove_from(basis.times(direction));
    effect.coefficients += gain / moved.squaredNorm() * direction;
    left -= gain / moved.squaredNorm() * moved;
  }
  effect.freedom =
      std::max<Index>(1, std::min(sample.units() - 1, left.size() - nuisance.rank() - basis.count));
  const double pooled =
      left.squaredNorm() / std::max<Index>(1, left.size() - nuisance.rank() - basis.count);
  basis.weights.scale(0, left);
  std::map<std::pair<Index, Index>, double> units;
  for (Index i = 0; i < left.size() && !sample.clusters.empty(); ++i)
    units[{basis.starts[i], sample.clusters.of(i)}] += left[i];
  Vector squares = sums_of(left.cwiseAbs2()), of_units = Vector::Zero(basis.count);
  for (const auto& [unit, sum] : units) of_units[unit.first] += square(sum);
  const Eigen::ArrayXd sizes = basis.sizes,
                       rows = sizes.square() /
                              sums_of(basis.weights.values(left.size()).cwiseAbs2()).array();
  effect.covariance =
      squares.cwiseMax(of_units).array() / (sizes * (rows - 1).max(1) / rows).square() +
      pooled / (sizes * rows.square());
}

// The runs sort x, in either direction.
bool has_heap(const Vector& x, const RowRuns& runs) {
  const Index n = x.size();
  const double widest = kHeapWidth * (x.array() - x.mean()).abs().mean();
  for (Index first = 0, last = 0; last < n; ++last) {
    while (std::abs(x[runs.order[last]] - x[runs.order[first]]) > widest) ++first;
    const Index rows = last - first + 1;
    if (rows >= kHeapShare * n && rows * rows >= n) return true;
  }
  return false;
}

struct Smoothing {
  Matrix inverse;
  double lambda, variance, weight;
};

std::vector<Smoothing> smoothings(const Matrix& gram, const Matrix& penalty, const Vector& along,
                                  double squares, double freedom) {
  const Index count = gram.rows(), bends = penalty.isZero(0) ? 0 : count - 2;
  const double size = gram.trace() / count, lowest = 1e-4 * size;
  std::vector<Smoothing> found;
  for (double lambda = bends ? size * whole_power(count, 4) : lowest; lambda >= lowest;
       lambda /= kLambdaStep) {
    const OrderedCholesky factor(gram + lambda * penalty, 0);
    Matrix inverse = factor.unwhiten(factor.whiten(Matrix::Identity(count, count)));
    const double left =
        std::max(squares - along.dot(product(inverse, along).col(0)), 1e-12 * squares);
    const Matrix upper = factor.factor();
    double log_weight = (bends * std::log(lambda) - freedom * std::log(left)) / 2;
    for (Index k = 0; k < factor.rank(); ++k) log_weight -= std::log(upper(k, factor.kept()[k]));
    found.push_back({std::move(inverse), lambda, left / freedom, log_weight});
  }
  // The likeliest fit flattens a curve at its ends, which biases its mean slope. So each weight
  // goes to the next rougher fit.
  for (Index k = length(found) - 1; k > 0; --k) found[k].weight = found[k - 1].weight;
  double best = -kInfinity, total = 0;
  for (const Smoothing& each : found) best = std::max(best, each.weight);
  for (Smoothing& each : found) total += each.weight = std::exp(each.weight - best);
  for (Smoothing& each : found) each.weight /= total;
  return found;
}

}  // namespace

PartialEffect partial_effect(const Observations& sample, Index place, const Nuisance& nuisance,
                             const Vector& y, Detail detail) {
  const CanonicalTable& table = sample.table;
  const Index n = table.rows(), distinct = table.sorted(place).count();
  PartialEffect effect;
  const Vector x = table.original_values(place);
  const double low = x.minCoeff(), width = x.maxCoeff() - low;
  if (!table.is_nominal(place)) {
    const Index usual =
        std::min(2 * floor_cbrt(n), detail == Detail::kNoEffect ? kMostIdleKnots : kMostKnots);
    const Index count = detail == Detail::kFine ? std::min(3 * usual, kMostFineKnots) : usual;
    effect.knots = knots_along(table.column(place), table.sorted(place), count);
    if (x != table.column(place)) effect.knots = -effect.knots.reverse().eval();
    effect.degree = distinct <= count ? 1 : 3;
  }
  const Vector unit = effect.degree ? Vector((x.array() - low) / width) : x;
  const EffectBasis basis(unit, (effect.knots.array() - low) / width, effect.degree,
                          sample.weights);
  const Index count = basis.count;
  const Vector& sizes = basis.sizes;
  if (count > kDirectLevels) return fit_many_levels(basis, sample, nuisance, y, effect), effect;
  const Residualised columns = nuisance.residualise(basis.columns(), y);
  const Vector& along = columns.along;
  Matrix gram = columns.gram;
  const Matrix penalty = cross(basis.bends, basis.bends);
  // The constant is in the nuisance. The second term fixes it, by centring.
  gram += Matrix(kAliasRidge * sizes.asDiagonal()) + outer(sizes, sizes) / n;
  const double freedom = std::max<Index>(1, n - nuisance.rank() - (count - basis.bends.rows() - 1));
  const std::vector<Smoothing> tried =
      smoothings(gram, penalty, along, y.squaredNorm() + 1e-200, freedom);
  Matrix inverse = Matrix::Zero(count, count);
  for (const Smoothing& each : tried) inverse += each.weight * each.inverse;
  effect.coefficients = product(inverse, along);

  // Each error is scaled up by what the fit took of it: once for the nuisance (HC2), and twice for
  // the effect's own leverage (HC3). A row that the effect fits exactly gets the pooled variance.
  const Clusters& clusters = sample.clusters;
  const Vector& coefficients = effect.coefficients;
  const double squares =
      y.squaredNorm() + coefficients.dot(product(columns.gram, coefficients).col(0) - 2 * along);
  const double variance = std::max(0.0, squares) / (n - nuisance.rank());
  const Vector of_clusters = clusters.empty()
                                 ? Vector()
                                 : ScoreTest(y - nuisance.remove_from(basis.times(coefficients)),
                                             nuisance, clusters, sample.plan)
                                       .errors();
  const Vector& leverages = nuisance.leverages();
  const auto add = [&](Index first, Index size, Matrix& sums) {
    Matrix block = columns.left.block(first, size), spread = Matrix::Zero(size, count);
    add_small_product(block, inverse, spread);
    Eigen::ArrayXd own = Eigen::ArrayXd::Zero(size);
    for (Index k = 0; k < count; ++k) own += spread.col(k).array() * block.col(k).array();
    const Eigen::ArrayXd kept = leverages.segment(first, size).unaryExpr(&unfitted);
    Eigen::ArrayXd errors = (y.segment(first, size) - product(block, coefficients)).array() / kept;
    if (!clusters.empty()) errors = of_clusters.segment(first, size);
    errors /= (1 - own).max(kLeastUnfitted);
    // With few rows the nuisance was chosen to fit them, and so took more.
    if (sample.plan.has_few_rows) errors /= kept;
    if (clusters.empty()) errors = (errors.square() + own.square() * variance).sqrt();
    for (Index k = 0; k < count; ++k) block.col(k).array() *= errors;
    if (clusters.empty()) sums += tall_cross(block, block);
    for (Index i = 0; i < size && !clusters.empty(); ++i)
      sums.row(clusters.of(first + i)) += block.row(i);
  };
  Matrix meat = sum_over_blocks(
      n, 10.0 * count, Matrix(Matrix::Zero(clusters.empty() ? count : clusters.count(), count)),
      add, clusters.empty() ? 8 : 1);
  const double units = sample.units(), used = inverse.cwiseProduct(columns.gram).sum();
  if (!clusters.empty())
    meat = tall_cross(meat, meat) * (units / std::max(1.0, units - std::min(used, units / 2)));

  effect.covariance.setZero(count, count);
  for (const Smoothing& each : tried) {
    if (each.weight < 1e-9) continue;
    const Vector apart = product(each.inverse, along) - effect.coefficients;
    const Matrix middle = meat + each.variance * each.lambda * penalty;
    effect.covariance +=
        each.weight * (product(product(each.inverse, middle), each.inverse) + outer(apart, apart));
  }
  effect.freedom = std::max(1.0, std::min(units - 1, n - nuisance.rank() - used));
  if (table.is_nominal(place)) {
    effect.covariance = effect.covariance.diagonal().eval();
    return effect;
  }
  const auto error_of = [&](const Vector& slopes) {
    return std::sqrt(std::max(0.0, slopes.dot(product(effect.covariance, slopes).col(0))));
  };
  Vector slopes = basis.slopes;
  if (has_heap(unit, table.sorted(place))) {
    const Vector of_line = basis.line_slopes(unit);
    if (error_of(slopes) > kSpoiltError * error_of(of_line)) slopes = of_line;
  }
  effect.slope = slopes.dot(coefficients) / width;
  effect.slope_error = error_of(slopes) / width;
  return effect;
}

}  // namespace npmc
