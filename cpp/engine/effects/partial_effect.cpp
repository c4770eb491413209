#include "engine/effects/partial_effect.hpp"

#include "engine/calibration/score_test.hpp"
#include "engine/table/knots.hpp"
#include "support/linalg.hpp"

namespace npmc {
namespace {

// There are twice the cube root of the rows in knots, up to the first, and for a fine effect three
// times that, up to the second.
constexpr Index kMostKnots = 24, kMostFineKnots = 64;
// This ridge, per row, gives a direction that the nuisance holds a coefficient of 0.
constexpr double kAliasRidge = 1e-7;
// The values of lambda fall by this factor, from one that leaves a line to one that leaves no
// trace.
constexpr double kLambdaStep = 4;

// B-splines on the unit interval, or a factor's indicators.
struct EffectBasis {
  EffectBasis(const Vector& x, const Vector& knots, Index degree) {
    const Index count = knots.size() + degree - 1;
    Vector t(count + degree + 1);
    t << Vector::Zero(degree), knots, Vector::Ones(degree);
    columns.setZero(x.size(), count);
    slopes.setZero(count);
    for (Index i = 0; i < x.size(); ++i) {
      const Index piece =
          std::upper_bound(knots.begin(), knots.end() - 1, x[i]) - knots.begin() - 1;
      // De Boor's recurrence. Its last step also gives the derivatives.
      double values[4] = {1, 0, 0, 0};
      for (Index d = 1; d <= degree; ++d) {
        for (Index r = d - 1; r >= 0; --r) {
          const double low = t[piece + degree - d + r + 1], high = t[piece + degree + r + 1];
          const double share = values[r] / (high - low);
          values[r + 1] += share * (x[i] - low);
          values[r] = share * (high - x[i]);
          if (d < degree) continue;
          // A row on a broken line's inner corner takes half of each side.
          const bool is_corner = degree == 1 && piece > 0 && x[i] == low;
          const double rise = share * d / (1 + is_corner);
          slopes[piece + r] -= rise, slopes[piece + r + 1] += rise;
          if (is_corner)
            slopes[piece - 1] -= 0.5 / (low - t[piece]), slopes[piece] += 0.5 / (low - t[piece]);
        }
      }
      for (Index r = 0; r <= degree; ++r) columns(i, piece + r) = values[r];
    }
    slopes /= x.size();
    // Changes of slope between the Greville sites, each over its own width.
    bends.setZero(count - 2, count);
    for (Index j = 0; j + 2 < count; ++j) {
      const double before = t[j + degree + 1] - t[j + 1], after = t[j + degree + 2] - t[j + 2];
      bends.row(j).segment(j, 3) << after, -before - after, before;
      bends.row(j).normalize();
    }
  }

  EffectBasis(const Vector& codes, Index levels)
      : columns(Matrix::Zero(codes.size(), levels)), bends(0, levels) {
    for (Index i = 0; i < codes.size(); ++i) columns(i, static_cast<Index>(codes[i])) = 1;
  }

  Matrix columns, bends;
  Vector slopes;  // the mean derivative of each
};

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

PartialEffect partial_effect(const Sample& sample, Index place, const Subspace& nuisance,
                             bool is_fine) {
  const CanonicalTable& table = sample.table;
  const Index n = table.rows(), distinct = table.sorted(place).runs.count();
  PartialEffect effect;
  const Vector x = table.original_values(place);
  const double low = x.minCoeff(), width = x.maxCoeff() - low;
  if (!table.is_nominal(place)) {
    const Index usual = std::min(2 * floor_cbrt(n), kMostKnots);
    const Index count = is_fine ? std::min(3 * usual, kMostFineKnots) : usual;
    effect.knots = knots_along(table.column(place), table.sorted(place).runs, count);
    if (x != table.column(place)) effect.knots = -effect.knots.reverse().eval();
    effect.degree = distinct <= count ? 1 : 3;
  }
  EffectBasis basis = table.is_nominal(place)
                          ? EffectBasis(x, distinct)
                          : EffectBasis((x.array() - low) / width,
                                        (effect.knots.array() - low) / width, effect.degree);
  const Vector sizes = tall_cross(basis.columns, Vector::Ones(n));
  const Index count = sizes.size();
  Matrix columns = nuisance.remove_from(std::move(basis.columns));
  const Vector y = sample.sign * nuisance.remove_from(sample.y), along = tall_cross(columns, y);
  Matrix gram = tall_cross(columns, columns);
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
  Matrix spread = Matrix::Zero(n, count);
  add_tall_product(columns, inverse, spread);
  Vector leverages = Vector::Zero(n);
  for (Index k = 0; k < count; ++k) leverages += spread.col(k).cwiseProduct(columns.col(k));
  const ScoreTest left(y - product(columns, effect.coefficients), nuisance, sample.clusters);
  Eigen::ArrayXd errors = left.errors().array() / (1 - leverages.array()).max(kLeastUnfitted);
  // With few rows the nuisance was chosen to fit them, and so took more.
  if (table.has_few_rows()) errors /= nuisance.leverages().unaryExpr(&unfitted).array();
  const double units = sample.units(), used = leverages.sum();
  if (sample.clusters.empty()) {
    errors = (errors.square() + leverages.array().square() * left.variance()).sqrt();
  } else {
    errors *= std::sqrt(units / std::max(1.0, units - std::min(used, units / 2)));
  }
  for (Index k = 0; k < count; ++k) columns.col(k).array() *= errors;
  if (!sample.clusters.empty()) columns = sample.clusters.sums(columns);
  const Matrix meat = tall_cross(columns, columns);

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
  } else {
    effect.slope = basis.slopes.dot(effect.coefficients) / width;
    const double variance = basis.slopes.dot(product(effect.covariance, basis.slopes).col(0));
    effect.slope_error = std::sqrt(std::max(0.0, variance)) / width;
  }
  return effect;
}

}  // namespace npmc
