#include "lack_of_fit/mending.hpp"

#include "support/linalg.hpp"

namespace npmc {

// A fit that keeps less of its squared length beside the others is one of them again.
constexpr double kSameFit = 1e-6;

Mending together(const std::vector<Mending>& parts, const Vector& residuals) {
  std::vector<Mending> fitted;
  std::copy_if(parts.begin(), parts.end(), std::back_inserter(fitted),
               [](const Mending& part) { return !!part.fit; });
  if (length(fitted) < 2) return fitted.empty() ? Mending{} : fitted[0];
  Matrix gram(length(fitted), length(fitted));
  Vector along(length(fitted)), fit = Vector::Zero(residuals.size());
  for (Index a = 0; a < along.size(); ++a) {
    along[a] = fitted[a].fit->dot(residuals);
    for (Index b = 0; b <= a; ++b) gram(a, b) = gram(b, a) = fitted[a].fit->dot(*fitted[b].fit);
  }
  const OrderedCholesky factor(gram, kSameFit);
  const Vector slopes = factor.unwhiten(factor.whiten(along));
  // The divergence of a sum of projections (Stein, 1981). An echo that gets no slope costs one.
  double freedom = factor.rank();
  for (const Index a : factor.kept()) {
    fit += slopes[a] * *fitted[a].fit;
    freedom += std::clamp(slopes[a], 0.0, 1.0) * (fitted[a].freedom - 1);
  }
  return {std::make_shared<const Vector>(std::move(fit)), freedom};
}

Gained gain_of(const Mending& mending, const ScoreTest& test, Gain gain) {
  if (!mending.fit) return {};
  const Vector &before = test.residuals(), after = before - *mending.fit;
  const double n = before.size(), rank = test.nuisance().rank();
  gain.add(1, before * std::sqrt(n / (n - rank)), {before, rank}, {after, rank + mending.freedom});
  return gain.result();
}

}  // namespace npmc
