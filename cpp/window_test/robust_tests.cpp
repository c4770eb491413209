#include "window_test/robust_tests.hpp"

#include <random>
#include <utility>

#include "support/linalg.hpp"
#include "support/sort.hpp"

namespace npmc {
namespace {

constexpr Index kMaxConfounders = 12;
// A group of up to this many columns is also tested along their pairwise products, which share
// this part of the weight.
constexpr Index kMaxProductGroup = 6;
constexpr double kProductWeight = 0.25;
// Under the Cauchy combination a p-value near 1 would veto all the others.
constexpr double kLargestCombinedP = 0.99;
// Below this ln p the evidence is beyond doubt, and the quality of the fit decides the rank.
constexpr double kCertain = -15;
constexpr Index kRememberedModels = 4096;

// The Cauchy combination of p-values, in logarithms.
double combine(const Vector& log_p, const Vector& weights) {
  const double least = log_p.minCoeff();
  if (least < -25) return least - std::log(weights.dot((least - log_p.array()).exp().matrix()));
  const double statistic =
      (weights.array() / (kPi * log_p.array().exp().min(kLargestCombinedP)).tan()).sum();
  return std::log(std::atan2(1.0, statistic) / kPi);
}

}  // namespace

RobustTests::RobustTests(MatrixView x, VectorView y, Index window, NormalQuantiles quantiles,
                         std::uint64_t seed)
    : form_(canonical_form(x, y)),
      place_of_(x.cols()),
      x_(take_rows(take_columns(x, form_.columns), form_.rows) *
         form_.signs(form_.columns).asDiagonal()),
      y_(y(form_.rows)),
      window_(window),
      quantiles_(std::move(quantiles)),
      seed_(seed),
      features_(x.cols()),
      keys_(x.cols()) {
  y_.array() -= y_[y_.size() / 2];
  for (Index place = 0; place < x.cols(); ++place) {
    place_of_[form_.columns[place]] = is_constant(x_.col(place)) ? -1 : place;
  }
}

Indices RobustTests::places(const Indices& columns) const {
  Indices found;
  for (const Index j : columns) {
    if (place_of_.at(j) >= 0) found.push_back(place_of_[j]);
  }
  std::sort(found.begin(), found.end());
  found.erase(std::unique(found.begin(), found.end()), found.end());
  return found;
}

std::vector<const Feature*> RobustTests::features(const Indices& places) const {
  std::vector<const Feature*> found;
  for (const Index place : places) {
    checkpoint();
    for (const Feature& feature :
         features_[place].get([&] { return features_of(x_.col(place), quantiles_); })) {
      found.push_back(&feature);
    }
  }
  return found;
}

AdaptiveFit RobustTests::fit(const Indices& places) const {
  AdaptiveFit result = fit_adaptively(features(places), y_);
  const std::lock_guard lock(mutex_);
  if (length(log_gcv_) == kRememberedModels) log_gcv_.clear();
  log_gcv_[places] = result.log_gcv;
  return result;
}

double RobustTests::log_gcv(const Indices& places) const {
  {
    const std::lock_guard lock(mutex_);
    if (const auto known = log_gcv_.find(places); known != log_gcv_.end()) return known->second;
  }
  return fit(places).log_gcv;
}

RobustTests::Key RobustTests::make_key(VectorView values) const {
  const Indices ranks = doubled_ranks(values);
  // The canonical rows are sorted by y, so one fixed shuffle would set the same ranks of y side by
  // side in every data set. Mixing the key's ranks into the seed makes each shuffle a fresh one.
  std::uint64_t seed = seed_;
  for (const Index rank : ranks)
    seed = (seed ^ (seed >> 29) ^ static_cast<std::uint64_t>(rank)) * 0x9E3779B97F4A7C15u;
  std::mt19937_64 engine(seed);
  Matrix pairs(values.size(), 2);
  pairs.col(0) = values;
  for (double& draw : pairs.col(1)) draw = static_cast<double>(engine() >> 11);
  return {sort_rows(pairs).order, quantiles_(ranks)};
}

const RobustTests::Key& RobustTests::key(Index place) const {
  return keys_[place].get([&] { return make_key(x_.col(place)); });
}

// An error in the null fit harms the test only as far as the key predicts it, and that runs through
// the key's own regression on the null columns. This is a basis for smooth functions of it.
Matrix RobustTests::confounders(const Key& key, const Indices& null) const {
  const Index n = y_.size();
  const AdaptiveFit regression = fit_adaptively(features(null), key.scores);
  if (regression.is_constant) return Vector::Constant(n, 1 / std::sqrt(n));
  // Rounded, so that equal rows stay tied.
  const Indices ranks = doubled_ranks(((key.scores - regression.residuals) * 0x1p24)
                                          .array()
                                          .unaryExpr([](double v) { return std::round(v + 0.37); })
                                          .matrix());
  Matrix basis(n, 1 + std::clamp<Index>(std::lround(std::cbrt(n)), 2, kMaxConfounders));
  for (Index i = 0; i < n; ++i) {
    const double score = quantiles_[ranks[i]], wave = std::cos(kPi * (ranks[i] + 1) / (2 * n));
    basis.row(i).head(3) << 1, score, score * score;
    double previous = 1, current = wave;
    for (Index k = 3; k < basis.cols(); ++k) {
      basis(i, k) = current;
      previous = std::exchange(current, 2 * wave * current - previous);
    }
  }
  return orthonormal_basis(std::move(basis));
}

Calibrated RobustTests::test_key(const Key& key, const Indices& null,
                                 const Vector& residuals) const {
  const Matrix removed = take_rows(confounders(key, null), key.order);
  Vector ordered = residuals(key.order);
  ordered -= product(removed, cross(removed, ordered));
  if (ordered.norm() <= 1e-10 * residuals.norm()) return {0, 0};
  return sign_flip_test(ordered, removed, window_);
}

RobustTests::Combined RobustTests::test(const Indices& tested, const Indices& null,
                                        const Vector& residuals) const {
  const Index size = length(tested);
  if (size == 0) return {{0, -kInfinity}, -1};
  std::vector<std::pair<Index, Index>> products;
  for (Index a = 0; a < size && size <= kMaxProductGroup; ++a) {
    for (Index b = a + 1; b < size; ++b) products.emplace_back(tested[a], tested[b]);
  }
  const Index count = size + length(products);
  Vector log_p(count), z(count), weights = Vector::Constant(count, 1.0 / size);
  parallel_for(count, 300.0 * count * y_.size() * (1 + length(null)), [&](Index k) {
    const auto along = [&](const Key& each) {
      const Calibrated result = test_key(each, null, residuals);
      log_p[k] = result.log_p;
      z[k] = result.z;
    };
    if (k < size) return along(key(tested[k]));
    const auto [a, b] = products[k - size];
    along(make_key(key(a).scores.cwiseProduct(key(b).scores)));
  });
  if (!products.empty()) {
    weights.head(size) *= 1 - kProductWeight;
    weights.tail(length(products)).setConstant(kProductWeight / length(products));
  }
  Index strongest;
  log_p.head(size).minCoeff(&strongest);
  return {{count == 1 ? log_p[0] : combine(log_p, weights), z.maxCoeff()}, tested[strongest]};
}

std::vector<RobustOutcome> RobustTests::run(const std::vector<Hypothesis>& hypotheses,
                                            Counter& done) const {
  std::vector<RobustOutcome> outcomes(hypotheses.size());
  const double n = static_cast<double>(y_.size());
  run_batch(
      hypotheses, 2000 * n, 2000 * n, done, [&](const Indices& null) { return fit(places(null)); },
      [&](Index k, const AdaptiveFit& without) {
        const auto& [tested, null] = hypotheses[k];
        const Calibrated evidence = test(places(tested), places(null), without.residuals).evidence;
        Indices all = null;
        all.insert(all.end(), tested.begin(), tested.end());
        // Both parts are on the scale of a log likelihood. The last breaks ties, and never
        // saturates.
        const double gain = n / 2 * (without.log_gcv - log_gcv(places(all)));
        outcomes[k] = {evidence.log_p,
                       std::max(evidence.log_p, kCertain) - gain - 1e-3 * evidence.z};
      });
  return outcomes;
}

RobustDetail RobustTests::detail(const Hypothesis& hypothesis) const {
  const Indices null = places(hypothesis.second);
  const Vector residuals = fit(null).residuals;
  const auto [evidence, strongest] = test(places(hypothesis.first), null, residuals);
  RobustDetail result{evidence.log_p,
                      strongest < 0 ? hypothesis.first.at(0) : form_.columns[strongest], residuals};
  result.residuals(form_.rows) = residuals;
  return result;
}

}  // namespace npmc
