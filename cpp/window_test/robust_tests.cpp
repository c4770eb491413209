#include "window_test/robust_tests.hpp"

#include <random>
#include <utility>

#include "engine/directions/subspace.hpp"
#include "engine/table/shapes.hpp"
#include "support/distributions.hpp"
#include "support/linalg.hpp"
#include "support/sort.hpp"

namespace npmc {
namespace {

// A group of up to this many columns is also tested along their pairwise products, which share
// this part of the weight.
constexpr Index kMaxProductGroup = 6;
constexpr double kProductWeight = 0.25;
// Below this ln p the evidence is beyond doubt, and the quality of the fit decides the rank.
constexpr double kCertain = -15;
constexpr Index kRememberedModels = 4096;

}  // namespace

RobustTests::RobustTests(MatrixView x, VectorView y, Index window, NormalQuantiles quantiles,
                         std::uint64_t seed)
    : table_(x, y, Indices(x.cols()), std::move(quantiles)),
      window_(window),
      seed_(seed),
      keys_(x.cols()) {}

AdaptiveFit RobustTests::fit(const Indices& places) const {
  AdaptiveFit result = fit_adaptively(table_.features(places), table_.y());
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
  return {widened(sort_rows(pairs).order), table_.quantiles()(ranks)};
}

const RobustTests::Key& RobustTests::key(Index place) const {
  return keys_[place].get([&] { return make_key(table_.column(place)); });
}

// An error in the null fit harms the test only as far as the key predicts it, and that runs through
// the key's own regression on the null columns. This is a basis for smooth functions of it.
Matrix RobustTests::confounders(const Key& key, const Indices& null) const {
  const Index n = table_.rows();
  const AdaptiveFit regression = fit_adaptively(table_.features(null), key.scores);
  if (regression.used.empty()) return Vector::Constant(n, 1 / std::sqrt(n));
  return orthonormal_basis(
      smooth_functions(key.scores - regression.residuals, table_.quantiles(), smooth_count(n)));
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
  parallel_for(count, 300.0 * count * table_.rows() * (1 + length(null)), [&](Index k) {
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
  return {{count == 1 ? log_p[0] : cauchy_combination(log_p, weights), z.maxCoeff()},
          tested[strongest]};
}

std::vector<RobustOutcome> RobustTests::run(const std::vector<Hypothesis>& hypotheses,
                                            Counter& done) const {
  std::vector<RobustOutcome> outcomes(hypotheses.size());
  const double n = static_cast<double>(table_.rows());
  run_batch(
      hypotheses, 2000 * n, 2000 * n, done,
      [&](const Indices& null) { return fit(table_.places(null)); },
      [&](Index k, const AdaptiveFit& without) {
        const auto& [tested, null] = hypotheses[k];
        const Calibrated evidence =
            test(table_.places(tested), table_.places(null), without.residuals).evidence;
        Indices all = null;
        all.insert(all.end(), tested.begin(), tested.end());
        // Both parts are on the scale of a log likelihood. The last breaks ties, and never
        // saturates.
        const double gain = n / 2 * (without.log_gcv - log_gcv(table_.places(all)));
        outcomes[k] = {evidence.log_p,
                       std::max(evidence.log_p, kCertain) - gain - 1e-3 * evidence.z};
      });
  return outcomes;
}

RobustDetail RobustTests::detail(const Hypothesis& hypothesis) const {
  const Indices null = table_.places(hypothesis.second);
  const Vector residuals = fit(null).residuals;
  const auto [evidence, strongest] = test(table_.places(hypothesis.first), null, residuals);
  return {evidence.log_p,
          strongest < 0 ? hypothesis.first.at(0) : table_.original_column(strongest),
          table_.in_original_order(residuals)};
}

}  // namespace npmc
