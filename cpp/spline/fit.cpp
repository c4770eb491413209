#include "spline/fit.hpp"

#include <stdexcept>
#include <string>

#include "spline/gcv.hpp"
#include "spline/passes.hpp"
#include "support/linalg.hpp"
#include "support/parallel.hpp"
#include "support/sort.hpp"

namespace npmc {
namespace {

constexpr double kCollinear = 1e-12;
// Keeps a penalty definite when knots coincide in its columns. As a share of its trace, it matters
// only beyond several hundred degrees of freedom.
constexpr double kPenaltyRidge = 1e-12;
// A component of low rank, such as a factor, leaves only rounding error in most directions of its
// cross-products. GCV would exploit that error where it is negative, by raising the component's
// weight without limit. This share of their trace outweighs the error and counts against GCV.
constexpr double kGramRidge = 1e-14;
// If that ridge adds more than this to the trace, the fit is solved again without its effect.
constexpr double kMaxRidgeTrace = 1e-6;
// No component starts further than this below the largest.
constexpr double kThetaRange = 1e-12;
// The smoother passes a share v / (1 + v) of a direction with information v.
constexpr double kLeastInformation = 0.1;

// The components in weighted groups, in coordinates where the total penalty is the identity. That
// halves the digits that the normal equations lose.
class GroupedProblem {
 public:
  GroupedProblem(const SplineBasis& basis, const Matrix& weights, MatrixView x, VectorView y,
                 const SplineOptions& options, SparseSums& kept)
      : q_(weights.size() ? basis.knots() : 0), groups_(weights.cols()) {
    system_.rows = x.rows();
    system_.dependence = options.dependence;
    system_.trace_price = options.trace_price;
    if (q_ > 0) whiten_penalties(basis.penalties(weights));
    const Index m = length(basis.parametric()), smooth = groups_ * q_;
    Matrix all = cross_products(basis, weights, whitening_, x, y, options.root_weights, kept);

    system_.ridges.resize(groups_);
    for (Index g = 0; g < groups_; ++g) {
      auto diagonal = all.diagonal().segment(m + g * q_, q_);
      diagonal.array() += system_.ridges[g] = kGramRidge * diagonal.sum();
    }

    const OrderedCholesky parametric(all.topLeftCorner(m, m), kCollinear);
    const Matrix absorbed = parametric.whiten(all.bottomLeftCorner(smooth + 1, m).transpose());
    projection_ = parametric.unwhiten(absorbed);
    auto rest = all.bottomRightCorner(smooth + 1, smooth + 1);
    add_gram(absorbed, rest, -1);
    system_.parametric_rank = parametric.rank();
    system_.gram = rest.topLeftCorner(smooth, smooth).selfadjointView<Eigen::Lower>();
    system_.response = rest.row(smooth).head(smooth);
    system_.squares = rest(smooth, smooth);
  }

  const SplineSystem& system() const { return system_; }
  const Matrix& whitening() const { return whitening_; }
  Vector kernel_coefficients(const SplineSolution& solution) const {
    return whitening_ * solution.coefficients;
  }
  // A solution without theta stands for the parametric fit alone.
  Vector parametric_coefficients(const SplineSolution& solution) const {
    Vector result = projection_.rightCols(1);
    for (Index g = 0; g < solution.theta.size(); ++g) {
      result -= solution.theta[g] * (projection_.middleCols(g * q_, q_) * solution.coefficients);
    }
    return result;
  }

 private:
  void whiten_penalties(Matrix penalties) {
    Matrix total = Matrix::Zero(q_, q_);
    for (Index g = 0; g < groups_; ++g) {
      auto penalty = penalties.middleCols(g * q_, q_);
      penalty.diagonal().array() += kPenaltyRidge * penalty.trace();
      total += penalty;
    }
    whitening_ = OrderedCholesky(total, 0).unwhiten(Matrix::Identity(q_, q_));
    for (Index g = 0; g < groups_; ++g) {
      auto penalty = penalties.middleCols(g * q_, q_);
      // Formed from a square root, it stays definite however large the whitening is.
      const Matrix root = product(OrderedCholesky(penalty, 0).factor(), whitening_);
      penalty = cross(root, root);
      penalty.diagonal().array() += kGramRidge * penalty.trace();
    }
    system_.penalties = std::move(penalties);
  }

  Index q_, groups_;
  Matrix whitening_;   // upper triangular
  Matrix projection_;  // the parametric coefficients of each kernel column, and of y
  SplineSystem system_;
};

// Per component: the trace of its penalty, or the penalty's value at `coefficients`.
Vector per_component(const SplineBasis& basis,
                     const std::function<double(const Matrix&)>& measure) {
  Vector result(length(basis.components()));
  for (Index c = 0; c < result.size(); ++c)
    result[c] = measure(basis.penalties(Vector::Unit(result.size(), c)));
  return result;
}

// Whether the knots outnumber the dimensions of the model, as in a factorial design.
bool is_saturated(const SplineBasis& basis, const Matrix& weights) {
  const Matrix& knots = basis.encoded_knots();
  for (const SplineBasis::Product& component : basis.components()) {
    for (const SplineBasis::Factor& factor : component.factors) {
      if (sort_rows(knots.col(factor.column)).count() == knots.rows()) return false;
    }
  }
  const Matrix total = basis.penalties(Vector(weights.rowwise().sum()));
  return OrderedCholesky(total, 1e-10).rank() < basis.knots();
}

// Sets the fit's coefficients, and returns the solution.
SplineSolution solve(const SplineBasis& basis, MatrixView x, VectorView y,
                     const SplineOptions& options, SplineFit& fit) {
  SplineModel& model = fit.model;
  const bool quick = options.quick;
  const Vector traces = per_component(basis, [](const Matrix& penalty) { return penalty.trace(); });
  // A component that vanishes at every knot has nothing to fit with.
  Indices live;
  for (Index c = 0; c < traces.size(); ++c) {
    if (traces[c] > 0) live.push_back(c);
  }
  Matrix weights = Matrix::Zero(traces.size(), quick ? !live.empty() : length(live));
  for (Index g = 0; g < length(live); ++g) weights(live[g], quick ? 0 : g) = 1 / traces[live[g]];
  SparseSums kept;
  GroupedProblem problem(basis, weights, x, y, options, kept);

  model.theta.setZero(traces.size());
  model.kernel.setZero(basis.knots());
  if (live.empty() || problem.system().squares <= 1e-13 * y.squaredNorm()) {
    const SplineSolution solution{{}, {}, static_cast<double>(problem.system().parametric_rank)};
    model.parametric = problem.parametric_coefficients(solution);
    return solution;
  }

  SplineSolution solution{};
  if (options.theta.size() && !quick && options.theta.maxCoeff() > 0) {
    const Vector start = options.theta(live).cwiseProduct(traces(live));
    solution = solve_at(problem.system(), start.cwiseMax(kThetaRange * start.maxCoeff()));
  }
  const bool is_warm = solution.log_gcv < kInfinity;
  if (!is_warm) solution = tune_scale(problem.system(), Vector::Ones(weights.cols()));
  // As one group, the components are whitened by their actual penalty, and the ridge is negligible.
  const auto solve_merged = [&](const Vector& theta) {
    weights = theta / theta.dot(traces);
    problem = GroupedProblem(basis, weights, x, y, options, kept);
    solution = tune_scale(problem.system(), Vector::Ones(1));
  };
  if (is_warm && !options.keeps_theta) solution = tune_each(problem.system(), solution);
  if (!is_warm && length(live) > 1) {
    // Give each component a weight in proportion to the roughness that it showed.
    const Vector c = problem.kernel_coefficients(solution);
    const Vector roughness =
        per_component(basis, [&](const Matrix& penalty) { return c.dot(penalty * c); });
    Vector relative = roughness(live).cwiseQuotient(traces(live));
    relative = relative.maxCoeff() > 0
                   ? Vector((relative / relative.maxCoeff()).cwiseMax(kThetaRange))
                   : Vector::Ones(length(live));
    if (quick) {
      Vector theta = Vector::Zero(traces.size());
      theta(live) = relative.cwiseQuotient(traces(live));
      solve_merged(theta);
    } else {
      solution = tune_each(problem.system(), tune_scale(problem.system(), relative));
      // A contrast that is exactly 0, as counts in a balanced design often make it, starts the
      // search from rounding error.
      if (relative.minCoeff() < 1e-9 && is_saturated(basis, weights))
        solution = tune_globally(problem.system(), solution);
      if (solution.ridge_trace > kMaxRidgeTrace) {
        const bool converged = solution.converged;
        solve_merged(weights * solution.theta);
        solution.converged = converged;
      }
    }
  }
  model.theta = weights * solution.theta;
  model.kernel = problem.kernel_coefficients(solution);
  model.parametric = problem.parametric_coefficients(solution);
  if (quick) {
    fit.whitening = problem.whitening();
    fit.information = solution.theta[0] * problem.system().gram;
  }
  return solution;
}

// Sets to 0 the weights and the parametric coefficients of all other terms.
void keep_term(const SplineBasis& basis, Index term, Vector& theta, Matrix& parametric) {
  if (term == kAllTerms) return;
  for (Index c = 0; c < theta.size(); ++c) theta[c] *= basis.components()[c].term == term;
  for (Index k = 0; k < parametric.rows(); ++k)
    parametric.row(k) *= basis.parametric()[k].term == term;
}

Vector evaluate(const SplineBasis& basis, const SplineModel& model, MatrixView points, Index term) {
  Vector theta = model.theta;
  Matrix parametric = model.parametric;
  keep_term(basis, term, theta, parametric);
  return combine_columns(basis, theta, parametric, model.kernel, points);
}

}  // namespace

Indices knot_rows(MatrixView x, const SplineOptions& options) {
  if (!options.knot_rows.empty()) return options.knot_rows;
  Indices used;
  for (Index t = options.linear_terms; t < length(options.terms); ++t) {
    used.insert(used.end(), options.terms[t].begin(), options.terms[t].end());
  }
  if (used.empty()) return {};
  used = sorted_distinct(used);
  Indices levels;
  for (const Index j : used) levels.push_back(options.levels.at(j));
  return choose_knots(take_columns(x, used), levels,
                      options.knots ? options.knots : default_knot_count(x.rows()));
}

SplineFit fit_spline(MatrixView x, VectorView y, const SplineOptions& options) {
  SplineFit fit;
  SplineModel& model = fit.model;
  model.covariates = describe_covariates(x, options.levels);
  model.knots = take_rows(x, knot_rows(x, options));
  const SplineBasis basis(model.covariates, options.terms, options.linear_terms, model.knots);
  const Index width =
      length(basis.parametric()) + (options.quick ? 1 : length(basis.components())) * basis.knots();
  if (width > kMaxSplineWidth) {
    throw std::invalid_argument(
        "the spline model has " + std::to_string(length(basis.components())) +
        " penalised components on " + std::to_string(basis.knots()) + " basis rows, " +
        std::to_string(width) + " columns in all, and the limit is " +
        std::to_string(kMaxSplineWidth) +
        ". Use fewer terms or interactions of lower order, or use mekro");
  }
  const double centre = accurate_mean(y);
  const Vector centred = y.array() - centre;
  const double size = centred.cwiseAbs().maxCoeff(), scale = size > 0 ? size : 1;
  SplineOptions scaled = options;
  scaled.trace_price /= square(scale);
  const SplineSolution solution = solve(basis, x, centred / scale, scaled, fit);
  model.kernel *= scale;
  model.parametric *= scale;
  fit.residuals = centred - evaluate(basis, model, x, kAllTerms);
  if (options.root_weights.size()) fit.residuals.array() *= options.root_weights.array();
  model.parametric[0] += centre;
  fit.trace = solution.trace;
  fit.converged = solution.converged;
  return fit;
}

Matrix fitted_directions(const SplineFit& fit, const SplineOptions& options, MatrixView x,
                         Index most) {
  const SplineModel& model = fit.model;
  const Index m = model.parametric.size();
  const EigenPairs eigen =
      fit.information.trace() > kLeastInformation ? symmetric_eigen(fit.information) : EigenPairs{};
  Index count = 0;
  while (count < std::min(most, eigen.values.size()) && eigen.values[count] > kLeastInformation)
    ++count;
  Matrix kernel = Matrix::Zero(model.knots.rows(), m + count);
  if (count) kernel.rightCols(count) = product(fit.whitening, eigen.vectors.leftCols(count));
  const SplineBasis basis(model.covariates, options.terms, options.linear_terms, model.knots);
  return combine_columns(basis, model.theta, Matrix::Identity(m, m + count), kernel, x);
}

Vector predict_spline(const SplineModel& model, const std::vector<Term>& terms, Index linear_terms,
                      MatrixView points, Index term) {
  return evaluate(SplineBasis(model.covariates, terms, linear_terms, model.knots), model, points,
                  term);
}

Matrix spline_posterior(const SplineModel& model, const SplineOptions& options, MatrixView x,
                        MatrixView points, Index term, bool whole) {
  const SplineBasis basis(model.covariates, options.terms, options.linear_terms, model.knots);
  const Index m = model.parametric.size(), q = model.theta.isZero(0) ? 0 : basis.knots();
  Matrix whitening(0, 0);
  if (q) {
    Matrix penalty = basis.penalties(model.theta);
    penalty.diagonal().array() += kPenaltyRidge * penalty.trace();
    whitening = OrderedCholesky(penalty, 0).unwhiten(Matrix::Identity(q, q));
  }
  const Matrix weights = q ? Matrix(model.theta) : Matrix(model.theta.size(), 0);
  SparseSums sums;
  Matrix precision = cross_products(basis, weights, whitening, x, Vector::Zero(x.rows()),
                                    options.root_weights, sums)
                         .topLeftCorner(m + q, m + q);
  precision.diagonal().tail(q).array() += 1;
  const OrderedCholesky factor(precision, kCollinear);
  const Matrix root = factor.unwhiten(Matrix::Identity(factor.rank(), factor.rank()));

  Vector theta = model.theta;
  Matrix parametric = root.topRows(m);
  const Matrix kernel =
      q ? product(whitening, root.bottomRows(q)) : Matrix(Matrix::Zero(basis.knots(), root.cols()));
  keep_term(basis, term, theta, parametric);
  Matrix result(points.rows(), whole ? root.cols() : 1);
  const double cost = 0.1 * points.rows() * root.size();
  parallel_spans(points.rows(), 4096, cost, [&](Index first, Index last) {
    const Matrix rows =
        combine_columns(basis, theta, parametric, kernel, points.middleRows(first, last - first));
    if (whole) result.middleRows(first, last - first) = rows;
    for (Index i = first; i < last && !whole; ++i) result(i, 0) = rows.row(i - first).norm();
  });
  return result;
}

}  // namespace npmc
