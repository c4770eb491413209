// With lambda_j = tau * gamma_j^2 / sum(gamma^2), the problem in gamma has no constraint.
#include "mekro/solve.hpp"

#include "support/lbfgs.hpp"

namespace npmc {
namespace {

constexpr double kTolerance = 1e-11;
constexpr double kSelected = 1e-4;
// dL/dlambda_j is proportional to lambda_j, so a column that has become small and earns little for
// its part of tau only falls further. It is dropped below this share of the mean lambda ...
constexpr double kSmallShare = 0.05;
// ... if it also earns less than this share of what a unit of tau earns on average.
constexpr double kIdleShare = 0.1;

MekroSolution solve(const MekroData& data, Indices active, double tau, Index scored, Index judged,
                    int max_iterations) {
  const auto shares = [](const Vector& gamma) -> Vector {
    return gamma.array().square() / gamma.squaredNorm();
  };
  if (tau == 0) active.clear();
  Vector inverse_bandwidths = Vector::Constant(length(active), tau);
  bool converged = true;

  if (length(active) > 1) {
    double earning = 0;  // tau * dL/dtau, at the last point evaluated
    const auto objective = [&](const Vector& gamma, Vector& gradient) {
      const Vector share = shares(gamma);
      const MekroLoss loss = mekro_loss(data, active, tau * share, scored, true);
      earning = loss.elasticities.sum();
      gradient = (gamma.array() == 0)
                     .select(0, 2 * (loss.elasticities - earning * share).array() / gamma.array());
      return loss.value;
    };
    Lbfgs optimiser(objective, Vector::Ones(length(active)));
    auto status = Lbfgs::Status::kMoving;
    for (int i = 0; i < max_iterations && status == Lbfgs::Status::kMoving; ++i) {
      status = optimiser.step(kTolerance * std::max(optimiser.value(), 1e-6));
      const Vector share = shares(optimiser.point());
      Indices kept, survivors;
      for (Index j = 0; j < length(active); ++j) {
        const double elasticity =
            earning * share[j] + optimiser.gradient()[j] * optimiser.point()[j] / 2;
        const bool is_small = share[j] * length(active) < kSmallShare;
        if (is_small && elasticity >= kIdleShare * std::min(earning, 0.0) * share[j]) continue;
        kept.push_back(j);
        survivors.push_back(active[j]);
      }
      if (length(kept) == length(active)) continue;
      active = std::move(survivors);
      optimiser.restrict_to(kept);
      status = length(active) == 1 ? Lbfgs::Status::kConverged : Lbfgs::Status::kMoving;
    }
    converged = status == Lbfgs::Status::kConverged;
    inverse_bandwidths = tau * shares(optimiser.point());
  }

  MekroSolution solution{Vector::Zero(data.x.cols()), 0, 0, converged};
  Indices selected;
  for (Index j = 0; j < length(active); ++j) {
    if (inverse_bandwidths[j] <= kSelected) continue;
    selected.push_back(active[j]);
    solution.inverse_bandwidths[active[j]] = inverse_bandwidths[j];
  }
  if (!selected.empty()) solution.inverse_bandwidths *= tau / solution.inverse_bandwidths.sum();
  const MekroLoss loss =
      mekro_loss(data, selected, solution.inverse_bandwidths(selected), judged, false);
  solution.loss = loss.value;
  solution.trace = loss.trace;
  return solution;
}

}  // namespace

std::vector<MekroSolution> mekro_path(const MekroData& data, const Indices& candidates,
                                      const std::vector<double>& taus, Index scored, Index judged,
                                      int max_iterations, Counter& done) {
  std::vector<MekroSolution> solutions(taus.size());
  const double cost = 5.0 * scored * data.y.size() * (4 + length(candidates)) * length(taus);
  // Larger values of tau take longer, so they start first.
  parallel_for(length(taus), cost, [&](Index task) {
    const Index k = length(taus) - 1 - task;
    solutions[k] = solve(data, candidates, taus[k], scored, judged, max_iterations);
    ++done;
  });
  return solutions;
}

}  // namespace npmc
