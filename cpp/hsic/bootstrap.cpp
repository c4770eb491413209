#include "hsic/bootstrap.hpp"

#include <random>
#include <tuple>

namespace npmc {
namespace {

double error_deviation(const SmootherFit& fit) {
  const double freedom = fit.residuals.size() - fit.trace;
  return freedom > 0 ? fit.residuals.norm() / std::sqrt(freedom) : 0;
}

// `criterion` gives the HSIC with the residuals.
double scaled_statistic(const SmootherFit& fit, bool standardise,
                        const std::function<double(const KernelSample&)>& criterion) {
  const double scale = standardise ? error_deviation(fit) : 1;
  if (scale == 0) return 0;
  const Vector residuals = fit.residuals / scale;
  return residuals.size() * criterion({residuals, {false}});
}

}  // namespace

double gof_statistic(const KernelSample& against, const SmootherFit& fit, bool standardise) {
  return scaled_statistic(fit, standardise,
                          [&](const KernelSample& residuals) { return hsic(against, residuals); });
}

std::pair<Indices, Indices> draw_resample(std::uint64_t seed, Index rows) {
  // The standard fixes this engine's output but not that of its distributions, so the draws take a
  // remainder. Its bias, rows / 2^64, is nil.
  std::mt19937_64 engine(seed);
  std::pair<Indices, Indices> draws{Indices(rows), Indices(rows)};
  for (Indices* each : {&draws.first, &draws.second}) {
    for (Index& row : *each) row = static_cast<Index>(engine() % rows);
  }
  return draws;
}

Vector bootstrap(const KernelSample& against, VectorView y, const SmootherFit& fit,
                 const Refit& refit, bool standardise, const std::vector<std::uint64_t>& seeds,
                 Counter& done) {
  const Index n = y.size();
  const Vector fitted = y - fit.residuals;
  Vector errors = fit.residuals.array() - fit.residuals.mean();
  if (errors.norm() > 0) errors *= error_deviation(fit) * std::sqrt(n) / errors.norm();

  const Resampled resampled(against);
  Vector statistics(length(seeds));
  parallel_for(length(seeds), length(seeds) * (1e5 + 500.0 * n), [&](Index k) {
    Indices rows, donors;
    std::tie(rows, donors) = draw_resample(seeds[k], n);
    statistics[k] = scaled_statistic(
        refit(rows, fitted(rows) + errors(donors)), standardise,
        [&](const KernelSample& residuals) { return resampled.hsic(rows, residuals); });
    ++done;
  });
  return statistics;
}

}  // namespace npmc
