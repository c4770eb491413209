#include "support/lbfgs.hpp"

#include <optional>

#include "support/parallel.hpp"

namespace npmc {
namespace {

constexpr Index kMemory = 10;
constexpr int kMaxTrials = 30;
constexpr double kSufficientDecrease = 1e-4;
constexpr double kCurvature = 0.9;
// Near a minimum, rounding in the objective can defeat the line search. That counts as convergence
// when the gain expected was within this factor of the tolerance.
constexpr double kNoiseAllowance = 1e3;

struct Trial {
  double step, value, slope;
};

// The minimum of the cubic through two trials, kept away from both.
double interpolate(const Trial& a, const Trial& b) {
  const double width = b.step - a.step;
  const double mix = a.slope + b.slope - 3 * (b.value - a.value) / width;
  const double root = std::copysign(std::sqrt(mix * mix - a.slope * b.slope), width);
  const double share = 1 - (b.slope + root - mix) / (b.slope - a.slope + 2 * root);
  return a.step + width * (std::isfinite(share) ? std::clamp(share, 0.05, 0.9) : 0.3);
}

}  // namespace

Lbfgs::Lbfgs(Objective objective, Vector start, double max_step)
    : objective_(std::move(objective)), max_step_(max_step), current_(evaluate(std::move(start))) {}

Lbfgs::State Lbfgs::evaluate(Vector point) const {
  checkpoint();
  Vector gradient = Vector::Zero(point.size());
  const double value = objective_(point, gradient);
  return {std::move(point), std::move(gradient), value};
}

Vector Lbfgs::direction() const {
  if (history_.empty()) return -current_.gradient.normalized();
  Vector result = -current_.gradient, weights(length(history_));
  for (Index k = length(history_) - 1; k >= 0; --k) {
    weights[k] = history_[k].move.dot(result) / history_[k].curvature;
    result -= weights[k] * history_[k].gradient_change;
  }
  result *= history_.back().curvature / history_.back().gradient_change.squaredNorm();
  for (Index k = 0; k < length(history_); ++k) {
    result += (weights[k] - history_[k].gradient_change.dot(result) / history_[k].curvature) *
              history_[k].move;
  }
  return result;
}

void Lbfgs::remember(Vector move, Vector gradient_change) {
  const double curvature = move.dot(gradient_change);
  if (!(curvature > 1e-10 * move.norm() * gradient_change.norm())) return;
  if (length(history_) == kMemory) history_.pop_front();
  history_.push_back({std::move(move), std::move(gradient_change), curvature});
}

bool Lbfgs::search_line(const Vector& direction, double tolerance) {
  const Trial origin{0, current_.value, current_.gradient.dot(direction)};
  const double longest = max_step_ / direction.cwiseAbs().maxCoeff();
  Trial best = origin;
  std::optional<Trial> bound;  // with `best`, brackets an acceptable step
  std::optional<State> accepted;
  double step = std::min(1.0, longest);
  for (int trials = 0; trials < kMaxTrials; ++trials) {
    State state = evaluate(current_.point + step * direction);
    const Trial trial{step, state.value, state.gradient.dot(direction)};
    if (!(trial.value <= origin.value + kSufficientDecrease * step * origin.slope &&
          trial.value < best.value)) {
      bound = trial;
    } else {
      accepted = std::move(state);
      if (std::abs(trial.slope) <= -kCurvature * origin.slope) break;
      if (trial.slope * (trial.step - best.step) > 0) bound = best;
      best = trial;
    }
    if (bound ? -origin.slope * std::abs(bound->step - best.step) < tolerance : step == longest)
      break;
    step = bound ? interpolate(best, *bound) : std::min(4 * step, longest);
  }
  if (!accepted) return false;
  remember(accepted->point - current_.point, accepted->gradient - current_.gradient);
  current_ = std::move(*accepted);
  return true;
}

Lbfgs::Status Lbfgs::step(double tolerance) {
  if (!std::isfinite(current_.value)) return Status::kStuck;
  const Vector heading = direction();
  const double gain = -current_.gradient.dot(heading);
  if (gain <= tolerance) return Status::kConverged;
  if (search_line(heading, tolerance)) return Status::kMoving;
  if (gain <= kNoiseAllowance * tolerance) return Status::kConverged;
  if (history_.empty()) return Status::kStuck;
  history_.clear();
  return Status::kMoving;
}

bool Lbfgs::minimise(double tolerance, int max_iterations) {
  Status status = Status::kMoving;
  for (int i = 0; i < max_iterations && status == Status::kMoving; ++i) status = step(tolerance);
  return status == Status::kConverged;
}

void Lbfgs::restrict_to(const Indices& coordinates) {
  std::deque<Correction> known;
  known.swap(history_);
  for (const Correction& each : known)
    remember(each.move(coordinates), each.gradient_change(coordinates));
  current_ = evaluate(current_.point(coordinates));
}

}  // namespace npmc
