// Limited-memory BFGS with a strong Wolfe line search.
#pragma once

#include <deque>

#include "support/types.hpp"

namespace npmc {

// Returns the value at a point and writes the gradient. Infinity marks a point as out of bounds.
using Objective = std::function<double(const Vector& point, Vector& gradient)>;

class Lbfgs {
 public:
  enum class Status { kMoving, kConverged, kStuck };

  // No step changes a coordinate by more than `max_step`.
  Lbfgs(Objective objective, Vector start, double max_step = kInfinity);

  // One iteration. It has converged when it expects to gain less than `tolerance`.
  Status step(double tolerance);
  // Iterates, and says whether it converged.
  bool minimise(double tolerance, int max_iterations);
  // Continues in these coordinates alone, with the curvature learnt for them. The objective must
  // already expect the shorter point.
  void restrict_to(const Indices& coordinates);

  const Vector& point() const { return current_.point; }
  const Vector& gradient() const { return current_.gradient; }
  double value() const { return current_.value; }

 private:
  struct State {
    Vector point, gradient;
    double value;
  };
  struct Correction {
    Vector move, gradient_change;
    double curvature;
  };

  State evaluate(Vector point) const;
  Vector direction() const;
  bool search_line(const Vector& direction, double tolerance);
  void remember(Vector move, Vector gradient_change);

  Objective objective_;
  double max_step_;
  State current_;
  std::deque<Correction> history_;
};

}  // namespace npmc
