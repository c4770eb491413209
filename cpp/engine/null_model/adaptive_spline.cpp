#include "engine/null_model/adaptive_spline.hpp"

#include <set>

#include "engine/directions/product_screen.hpp"
#include "engine/directions/subspace.hpp"
#include "spline/growth.hpp"
#include "support/linalg.hpp"
#include "support/parallel.hpp"
#include "support/sort.hpp"

namespace npmc {
namespace {

constexpr int kMaxRounds = 8;
constexpr Index kTermsPerRound = 4;
// The chance of trying a term that is not there, shared among the candidates of each kind. A false
// term costs little, since GCV shrinks it, so these are generous.
constexpr double kLinearLevel = 0.2, kMainLevel = 0.1, kInteractionLevel = 0.05;
// The most features that are screened in pairs, and in triples.
constexpr Index kPairPool = 40, kTriplePool = 10;
// The basis rows that the number of terms can ask for, and that structure in the residuals can.
constexpr Index kMaxKnots = 120, kMaxGrownKnots = 256;
// What a fit on a grown basis may cost, in nanoseconds: so much, and so much a row.
constexpr double kGrowthBudget = 60e6, kGrowthBudgetPerRow = 2500;
// The z score of fine structure that makes a feature a term.
constexpr double kFineStructure = 4;
// Residuals below this share of y are the rounding error of an exact fit.
constexpr double kExactFit = 1e-10;

struct Candidate {
  Term term;
  double excess;  // how far -ln p is beyond its threshold
};

Matrix values_of(const std::vector<const Feature*>& features, const Indices& used) {
  Matrix x(features[0]->values().size(), length(used));
  for (Index k = 0; k < x.cols(); ++k) x.col(k) = features[used[k]]->values();
  return x;
}

class TermSearch {
 public:
  TermSearch(const std::vector<const Feature*>& features, const Vector& y, const Clusters& clusters,
             double budget)
      : features_(features),
        left_(budget),
        clusters_(clusters),
        n_(y.size()),
        y_(y.array() - y.mean()),
        values_(n_, length(features)),
        directions_(n_, 0),
        clumping_(length(features)) {
    for (Index f = 0; f < length(features); ++f) {
      values_.col(f) = features[f]->values();
      clumping_[f] = std::max(0.0, clusters.clumping(features[f]->values()));
    }
    unexplained_ = values_.colwise().squaredNorm();
    fit_ = {y_, log_gcv(y_, 1), {}};
  }

  AdaptiveFit run() {
    if (!features_.empty()) {
      add_terms();
      // Once a fine curve is fitted, weaker effects come into view.
      if (!is_exact() && grow_basis()) add_terms();
    }
    if (is_exact()) fit_.residuals.setZero();
    fit_.cut_short = cut_short_ && !is_exact();
    return std::move(fit_);
  }

 private:
  void add_terms() {
    for (int round = 0; round < kMaxRounds && !is_exact(); ++round) {
      checkpoint();
      correlation_ = clusters_.correlation(fit_.residuals);
      if (add_linear_terms()) {
        left_ -= cost_of(smooth_, knots_for(smooth_));
        keep(fit_terms(smooth_), smooth_);
      }
      if (is_exact() || !add_smooth_terms()) return;
    }
    cut_short_ = true;
  }

  // Moulton's factor: how much the clusters inflate the variance of a score along a feature.
  double dependence(Index f) const { return 1 + correlation_ * clumping_[f]; }

  bool is_exact() const { return fit_.residuals.norm() <= kExactFit * y_.norm(); }

  double log_gcv(const Vector& residuals, double trace) const {
    return log_gcv_of(residuals, trace, square(kExactFit) * y_.squaredNorm());
  }

  // Forward selection, with each candidate orthogonal to the linear terms already taken.
  bool add_linear_terms() {
    const double level = std::log(std::min(0.05, kLinearLevel / length(features_)));
    const Index before = length(linear_);
    Vector residuals = fit_.residuals;
    Vector scores = tall_cross(values_, residuals);
    for (Index k = 0; k < before; ++k) scores -= directions_.col(k).dot(residuals) * loadings_[k];
    while (length(linear_) < n_ / 4 && residuals.norm() > kExactFit * y_.norm()) {
      if (values_.size() > 1 << 16) checkpoint();
      const Eigen::ArrayXd gains =
          (unexplained_ > 1e-8 * n_).select(scores.array().square() / unexplained_, 0);
      // Copies of a column tie up to rounding; the first of them is taken.
      Index best = 0;
      while (gains[best] < gains.maxCoeff() * (1 - 1e-9)) ++best;
      const double statistic = (n_ - length(linear_)) * gains[best] / residuals.squaredNorm();
      if (log_chi_square_tail(statistic / dependence(best), 1) > level) break;
      const Vector direction = orthogonal_part(values_.col(best), directions_).normalized();
      const double along = direction.dot(residuals);
      residuals -= along * direction;
      loadings_.push_back(tall_cross(values_, direction));
      directions_.conservativeResize(Eigen::NoChange, directions_.cols() + 1);
      directions_.rightCols(1) = direction;
      scores -= along * loadings_.back();
      unexplained_ -= loadings_.back().array().square();
      linear_.push_back(best);
    }
    return length(linear_) > before;
  }

  bool add_smooth_terms() {
    correlation_ = clusters_.correlation(fit_.residuals);
    const Vector residuals = fit_.residuals * (std::sqrt(n_) / fit_.residuals.norm());
    std::vector<Candidate> candidates;
    const auto consider = [&](Term term, double log_p, double level) {
      std::sort(term.begin(), term.end());
      if (log_p < std::log(level) && !smooth_.count(term))
        candidates.push_back({term, std::log(level) - log_p});
    };
    for (Index f = 0; f < length(features_); ++f) {
      consider({f}, features_[f]->nonlinear_trend(residuals / std::sqrt(dependence(f))),
               std::min(0.05, kMainLevel / length(features_)));
    }
    // An interaction must leave enough for the main effects that come with it or after it.
    const auto affords = [&](const std::set<Term>& terms) {
      const bool has_products =
          std::any_of(terms.begin(), terms.end(), [](const Term& term) { return term.size() > 1; });
      const bool can = cost_of(terms, knots_for(terms)) * (has_products ? 3 : 1) <= left_ ||
                       smooth_.empty() > has_products;
      cut_short_ |= !can;
      return can;
    };
    std::set<Term> terms = smooth_;
    terms.insert(Term{-1, -1});
    if (length(features_) > 1 && affords(terms)) screen_interactions(residuals, consider);
    if (candidates.empty()) return false;

    std::stable_sort(candidates.begin(), candidates.end(),
                     [](const Candidate& a, const Candidate& b) { return a.excess > b.excess; });
    // Weaker candidates are often echoes of the strongest in correlated features, so they wait.
    // Where a budget allows only a few rounds, main effects cannot wait.
    const bool is_hurried = kMaxRounds * cost_of(smooth_, knots_for(smooth_)) > left_;
    terms = smooth_;
    for (Index k = 0; k < length(candidates); ++k) {
      const bool is_due = k < kTermsPerRound && candidates[k].excess >= 0.7 * candidates[0].excess;
      if (!is_due && !(is_hurried && candidates[k].term.size() == 1)) continue;
      std::set<Term> larger = terms;
      larger.insert(candidates[k].term);
      for (const Index f : candidates[k].term) larger.insert(Term{f});
      if (affords(larger)) terms = std::move(larger);
    }
    if (terms == smooth_) return false;
    left_ -= cost_of(terms, knots_for(terms));
    AdaptiveFit trial = fit_terms(terms);
    // GCV does not know how many terms were screened. Among many features it would take noise
    // round after round, until few degrees of freedom were left to test with.
    const bool is_wide = left_ < kInfinity && 4 * length(features_) > n_;
    const double price =
        is_wide ? 3 * std::log(length(features_)) * (length(terms) - length(smooth_)) / n_ : 1e-9;
    return trial.log_gcv < fit_.log_gcv - price && keep(std::move(trial), terms);
  }

  // Tries a larger basis, with a term for each feature along which the residuals vary finely.
  bool grow_basis() {
    std::set<Term> terms = smooth_;
    for (Index f = 0; f < length(features_); ++f) {
      if (dependence(f) < 2 && features_[f]->fine_structure(fit_.residuals) > kFineStructure)
        terms.insert({f});
    }
    if (terms.empty()) return false;
    // Growth has an allowance of its own, since no projection can make up for it.
    Index most = kMaxGrownKnots;
    while (most > 0 && cost_of(terms, most) > kGrowthBudget + kGrowthBudgetPerRow * n_) most -= 8;
    if (most < 1.5 * knots_for(terms)) return false;
    AdaptiveFit trial = terms == smooth_ ? fit_ : fit_terms(terms);
    if (trial.options.dependence >= 2) return false;
    const Index before = trial.spline.model.knots.rows();
    trial.spline.residuals = trial.residuals;
    take(grow_spline(values_of(features_, trial.used), y_, trial.options, std::move(trial.spline),
                     most),
         trial);
    if (n_ * (fit_.log_gcv - trial.log_gcv) <= kClearGain) return false;
    if (trial.spline.model.knots.rows() > before) least_knots_ = trial.spline.model.knots.rows();
    return keep(std::move(trial), terms);
  }

  // The features in the model, then those along which the residuals' size varies most, which is
  // the trace that an interaction leaves.
  Indices interaction_pool(const Vector& residuals) const {
    const Vector excess = residuals.array().square() - 1;
    Vector weakness(length(features_));
    for (Index f = 0; f < length(features_); ++f) {
      const bool is_used = smooth_.count({f}) || std::count(linear_.begin(), linear_.end(), f);
      weakness[f] = -cross(features_[f]->shapes(), excess).norm() / n_ - (is_used ? n_ : 0);
    }
    Indices pool = stable_order(weakness);
    pool.resize(std::min(length(pool), kPairPool));
    return pool;
  }

  template <class Consider>
  void screen_interactions(const Vector& residuals, const Consider& consider) const {
    const Indices pool = interaction_pool(residuals);
    const Index size = length(pool), few = std::min(size, kTriplePool);
    for (Index a = 0; a < size; ++a) {
      if (n_ > 4096) checkpoint();
      const Matrix& first = features_[pool[a]]->shapes();
      for (Index b = a + 1; b < size; ++b) {
        const Matrix& second = features_[pool[b]]->shapes();
        const double inflation = std::min(dependence(pool[a]), dependence(pool[b]));
        Eigen::Matrix3d scores = Eigen::Matrix3d::Zero();
        for (Index j = 0; j < features_[pool[a]]->shape_count(); ++j) {
          for (Index k = 0; k < features_[pool[b]]->shape_count(); ++k)
            scores(j, k) = studentised_score(&first(0, j), &second(0, k), residuals) / inflation;
        }
        double strongest = 0;
        for (Index k = 1; k <= Feature::kShapes; ++k)
          strongest = std::min(strongest, screened_log_p(scores.topLeftCorner(k, k), 2));
        consider({pool[a], pool[b]}, strongest, kInteractionLevel / (size * (size - 1) / 2));
        if (b + 1 >= few) continue;
        const Vector pair = first.col(0).cwiseProduct(second.col(0));
        for (Index c = b + 1; c < few; ++c) {
          scores(0, 0) =
              studentised_score(pair.data(), &values_(0, pool[c]), residuals) / inflation;
          consider({pool[a], pool[b], pool[c]}, screened_log_p(scores.topLeftCorner(1, 1), 2),
                   0.2 * kInteractionLevel / (few * (few - 1) * (few - 2) / 6));
        }
      }
    }
  }

  Index knots_for(const std::set<Term>& smooth) const {
    return std::max({default_knot_count(n_), least_knots_,
                     std::min({n_ / 2, 20 + 8 * length(smooth), kMaxKnots})});
  }

  // Roughly the nanoseconds that a fit takes.
  double cost_of(const std::set<Term>& smooth, double knots) const {
    double mains = 0, others = 0;
    for (const Term& term : smooth) term.size() == 1 ? ++mains : others += (1 << term.size()) - 1;
    const double m = length(linear_) + mains, cube = knots * knots * knots;
    const double dense = n_ * knots * (0.2 * knots + 1.5 * (mains + others) + 0.2 * m);
    const double sparse = n_ * mains * (100 + 6 * m) + 0.3 * square(mains) * cube;
    return n_ * m * (3 + 0.1 * m) +
           (smooth.empty() ? 0 : 1.5 * cube + (others ? dense : std::min(dense, sparse)));
  }

  // Fits the linear terms and these smooth ones.
  AdaptiveFit fit_terms(const std::set<Term>& smooth) const {
    AdaptiveFit fit{};
    SplineOptions& options = fit.options;
    options.quick = true;
    options.linear_terms = length(linear_);
    options.knots = knots_for(smooth);
    for (const Term& term : smooth)
      options.dependence = std::max(options.dependence, dependence(term[0]));
    for (const Index f : linear_) options.terms.push_back({f});
    options.terms.insert(options.terms.end(), smooth.begin(), smooth.end());

    Indices& used = fit.used;
    for (Term& term : options.terms) {
      for (Index& f : term) {
        const Index place = std::find(used.begin(), used.end(), f) - used.begin();
        if (place == length(used)) used.push_back(f);
        f = place;
      }
    }
    options.levels.assign(used.size(), 0);
    take(fit_spline(values_of(features_, used), y_, options), fit);
    return fit;
  }

  void take(SplineFit spline, AdaptiveFit& fit) const {
    fit.residuals = std::move(spline.residuals);
    fit.log_gcv = log_gcv(fit.residuals, spline.trace);
    fit.spline = std::move(spline);
  }

  bool keep(AdaptiveFit fit, const std::set<Term>& smooth) {
    fit_ = std::move(fit);
    smooth_ = smooth;
    return true;
  }

  const std::vector<const Feature*>& features_;
  double left_;  // of the budget
  const Clusters& clusters_;
  Index n_;
  Vector y_;
  Matrix values_;  // of the features
  // Per linear term: its part beyond those before it, of length 1, and each feature's share of
  // that.
  Matrix directions_;
  std::vector<Vector> loadings_;
  Eigen::ArrayXd unexplained_;  // each feature's squared length beyond the linear terms
  Vector clumping_;
  double correlation_ = 0;  // of the residuals within clusters
  Index least_knots_ = 0;
  bool cut_short_ = false;
  Indices linear_;
  std::set<Term> smooth_;
  AdaptiveFit fit_;
};

}  // namespace

Matrix AdaptiveFit::span(const std::vector<const Feature*>& features, Index most) const {
  if (used.empty()) return Matrix::Ones(residuals.size(), 1);
  return fitted_directions(spline, options, values_of(features, used), most);
}

AdaptiveFit fit_adaptively(const std::vector<const Feature*>& features, const Vector& y,
                           const Clusters& clusters, double budget) {
  return TermSearch(features, y, clusters, budget).run();
}

}  // namespace npmc
