// The shapes of a ridge along its score t.
#pragma once

#include "engine/directions/blockwise.hpp"

namespace npmc {

// A parabola and cos(k t) for t from 0 to pi, or else a logistic step. The parabola frees the
// cosines' slopes at the ends.
class Curve {
 public:
  Curve(Eigen::ArrayXd score, bool is_step);

  Index rows() const { return score_.size(); }
  // The first so many, of which a step has one. They refer to this object.
  Blockwise shapes(Index count) const;
  // The derivative of a sum of shapes.
  Vector rise(const Vector& coefficients) const;

 private:
  Eigen::ArrayXd score_;
  Vector first_;  // cos t, or the step
  bool is_step_;
};

Vector first_cosine(const Eigen::ArrayXd& score);

// The sums of r cos(k t) for k = 1 .. count, from cos t.
Vector cosine_sums(VectorView first, VectorView r, Index count);

}  // namespace npmc
