#include "localpoly/search/weighted_score.hpp"

#include "support/parallel.hpp"

namespace npmc {

double score_of_fit(const LocalFit& fit, VectorView y, const Vector& weights, Criterion criterion,
                    bool bounded) {
  if (fit.underdetermined && !bounded) return kInfinity;
  const double low = bounded ? y.minCoeff() : -kInfinity, high = bounded ? y.maxCoeff() : kInfinity;
  ScoreSum<double> total;
  for (Index i = 0; i < y.size(); ++i) {
    const double weight = weights.size() ? weights[i] : 1, slack = 1 - weight * fit.leverages[i];
    double residual = y[i] - fit.values[i];
    if (criterion == Criterion::kCV) {
      if (!(slack > kMinSlack) && !bounded) return kInfinity;
      // A row that nothing else predicts counts as badly as any could.
      residual = slack > 1e-9 || !bounded ? std::clamp(residual / slack, y[i] - high, y[i] - low)
                                          : std::max(high - y[i], y[i] - low);
    }
    total += {weight * square(residual), slack};
  }
  return final_score(criterion, total, y.size());
}

Vector score_with_weights(MatrixView x, VectorView y, const Vector& weights, Smoother smoother,
                          Criterion criterion, const Matrix& grid) {
  const Sample sample(x, y, weights);
  Vector scores = Vector::Constant(std::lround(std::pow(grid.rows(), grid.cols())), kInfinity);
  parallel_for(scores.size(), 100.0 * y.size() * scores.size(), [&](Index k) {
    Vector bandwidths(grid.cols());
    for (Index j = 0, rest = k; j < grid.cols(); ++j, rest /= grid.rows())
      bandwidths[j] = grid(rest % grid.rows(), j);
    if (!(bandwidths.minCoeff() > 0)) return;
    Sample own = sample;
    scores[k] =
        score_of_fit(fit_observations(own, smoother, bandwidths, 0, true), y, weights, criterion);
  });
  return scores;
}

}  // namespace npmc
