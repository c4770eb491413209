#include "hsic/bootstrap.hpp"

#include <random>

#include "support/linalg.hpp"

namespace npmc {
namespace {

double error_deviation(const SmootherFit& fit) {
  const double freedom = fit.residuals.size() - fit.trace;
  return freedom > 0 ? fit.residuals.norm() / std::sqrt(freedom) : 0;
}

}  // namespace

double gof_statistic(const KernelSample& against, const SmootherFit& fit, bool standardise) {
  const double scale = standardise ? error_deviation(fit) : 1;
  if (scale == 0) return 0;
  const Vector residuals = fit.residuals / scale;
  return residuals.size() * hsic(against, {residuals, {false}});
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

  Vector statistics(length(seeds));
  parallel_for(length(seeds), length(seeds) * (1e5 + square<double>(n)), [&](Index k) {
    const auto [rows, donors] = draw_resample(seeds[k], n);
    const Matrix drawn = take_rows(against.x, rows);
    statistics[k] = gof_statistic({drawn, against.categorical},
                                  refit(rows, fitted(rows) + errors(donors)), standardise);
    ++done;
  });
  return statistics;
}

}  // namespace npmc
