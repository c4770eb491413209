#include "spline/likelihood.hpp"

#include "spline/growth.hpp"
#include "support/parallel.hpp"

namespace npmc {
namespace {

// What a degree of freedom costs, in variances. The factors on 2 curb an occasional undersmoothing.
// That for counts is gss's. For shares gss has none, which loses to REML on a few hundred rows.
constexpr double kFreedomPrices[] = {2 * 1.15, 2 * 1.4};
// Steps by quick fits, steps that tune, and steps in all.
constexpr Index kQuickSteps = 2, kTunedSteps = 12, kMostScoringSteps = 60;
// The squared length of a step, on the scale of a chi-square, that ends the tuning, and the fit.
constexpr double kTunedStep = 1, kLastStep = 1e-3;
// No row's predictor moves further in a step. One that still moves by the second when the
// likelihood has stopped rising is on its way to infinity.
constexpr double kLongestMove = 4, kRunningAway = 0.5;
constexpr double kLeastVariance = 1e-12, kLargestPredictor = 200;

class Scoring {
 public:
  Scoring(MatrixView x, const Vector& y, VectorView weights, VectorView offset, Family family)
      : x_(x),
        y_(y.array()),
        prior_(weights.array()),
        offset_(offset.array()),
        family_(family),
        is_binary_(family == Family::kBinomial && (y_ == 0 || y_ == 1).all()) {}

  Eigen::ArrayXd means_at(const Eigen::ArrayXd& predictor) const {
    const Eigen::ArrayXd odds = predictor.min(kLargestPredictor).exp();
    return family_ == Family::kPoisson ? odds : Eigen::ArrayXd(odds / (1 + odds));
  }

  // The means of a constant rate, nearly.
  Eigen::ArrayXd plain_means() const {
    const double total = (prior_ * y_).sum();
    if (family_ == Family::kBinomial)
      return Eigen::ArrayXd::Constant(y_.size(), total / prior_.sum());
    const Eigen::ArrayXd exposure = (offset_ - offset_.maxCoeff()).max(-kLargestPredictor).exp();
    return exposure * (total / (prior_ * exposure).sum());
  }

  LikelihoodFit run(SplineOptions options) {
    const Eigen::ArrayXd start =
        is_binary_ ? plain_means() : (prior_ * y_ + plain_means()) / (prior_ + 1);
    predictor_ =
        family_ == Family::kPoisson ? start.log().eval() : (start / (1 - start)).log().eval();
    const bool may_grow = options.knot_rows.empty();
    options.knot_rows = knot_rows(x_, options);
    options.quick = true;
    for (Index k = 0; k < kQuickSteps; ++k) step(options);
    options.quick = false;
    converge(options);
    if (may_grow && !fit_.is_separated) {
      SplineOptions larger = options;
      larger.knot_rows.clear(), larger.theta.resize(0), larger.keeps_theta = false;
      const SplineFit grown = grow_spline(x_, working_, larger, fit_.spline, kMaxSsanovaKnots);
      if ((larger.knots = grown.model.knots.rows()) > length(options.knot_rows)) {
        larger.knot_rows = knot_rows(x_, larger);
        converge(larger);
      }
      fit_.spline.too_stiff = grown.too_stiff;
    }
    return fit_;
  }

 private:
  void converge(SplineOptions& options) {
    for (Index k = 0; k < kMostScoringSteps; ++k) {
      const double size = step(options);
      options.theta = fit_.spline.model.theta;
      fit_.is_separated = furthest_ > kRunningAway;
      if (size < kLastStep) return;
      options.keeps_theta |= size < kTunedStep || k + 1 == kTunedSteps;
    }
    fit_.spline.converged = false;
  }

  // Returns its squared length.
  double step(SplineOptions& options) {
    checkpoint();
    const Eigen::ArrayXd means = means_at(predictor_);
    const Eigen::ArrayXd variances =
        (family_ == Family::kPoisson ? means : Eigen::ArrayXd(means * (1 - means)))
            .max(kLeastVariance);
    fit_.weights = prior_ * variances;
    // As a ratio of sums, so that a rare event cannot swamp it.
    const double spare = std::max(1.0, y_.size() - fit_.spline.trace) / y_.size();
    fit_.dispersion =
        is_binary_
            ? 1
            : std::max(1.0, (prior_ * (y_ - means).square()).sum() / variances.sum() / spare);
    working_ = predictor_ - offset_ + (y_ - means) / variances;
    options.root_weights = fit_.weights.cwiseSqrt();
    options.trace_price = kFreedomPrices[family_ == Family::kPoisson] * fit_.dispersion;
    fit_.spline = fit_spline(x_, working_, options);
    fit_.predictor =
        offset_ + working_.array() - fit_.spline.residuals.array() / options.root_weights.array();
    const Eigen::ArrayXd move = fit_.predictor.array() - predictor_;
    // Where the mean is at an end of its range already, any move is harmless.
    const Eigen::ArrayXd bounded = move.min(kLongestMove).max(-kLongestMove);
    predictor_ += (variances <= kLeastVariance && move * predictor_ > 0).select(move, bounded);
    furthest_ = move.abs().maxCoeff();
    return (fit_.weights.array() * move.square()).sum() / fit_.dispersion;
  }

  MatrixView x_;
  Eigen::ArrayXd y_, prior_, offset_, predictor_;
  Family family_;
  bool is_binary_;
  Vector working_;
  double furthest_ = 0;  // of the last step's moves
  LikelihoodFit fit_{};
};

}  // namespace

LikelihoodFit fit_likelihood(MatrixView x, VectorView y, VectorView weights, VectorView offset,
                             Family family, SplineOptions options) {
  Scoring scoring(x, y, weights, offset, family);
  LikelihoodFit fit = scoring.run(options);
  if (!fit.is_separated) return fit;
  // As if each unpenalised coefficient had brought one more observation at the mean, spread over
  // the rows (Clogg, Rubin, Schenker, Schultz and Weidman, 1991).
  const double added = fit.spline.model.parametric.size(),
               share = added / (added + std::max<double>(weights.sum(), y.size()));
  const Vector moved = (1 - share) * y.array() + share * scoring.plain_means();
  fit = Scoring(x, moved, weights, offset, family).run(options);
  fit.is_separated = true;
  return fit;
}

}  // namespace npmc
