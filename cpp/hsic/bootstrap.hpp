// The bootstrap of Teran Hidalgo, Wu, Engel and Kosorok.
#pragma once

#include <cstdint>

#include "hsic/statistic.hpp"
#include "support/parallel.hpp"

namespace npmc {

struct SmootherFit {
  Vector residuals;
  double trace;  // of the hat matrix
};

// Fits y on the given rows of the covariates, which may repeat.
using Refit = std::function<SmootherFit(const Indices& rows, const Vector& y)>;

// n times the HSIC between `against` and the residuals, which are first divided by their estimated
// standard deviation if `standardise`.
double gof_statistic(const KernelSample& against, const SmootherFit& fit, bool standardise);

// The rows of one resample, and those from which it takes its errors.
std::pair<Indices, Indices> draw_resample(std::uint64_t seed, Index rows);

// The statistic of one resample per seed.
Vector bootstrap(const KernelSample& against, VectorView y, const SmootherFit& fit,
                 const Refit& refit, bool standardise, const std::vector<std::uint64_t>& seeds,
                 Counter& done);

}  // namespace npmc
