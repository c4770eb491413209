// Penalised least squares in the knots' coefficients c, with its smoothing parameters chosen by
// GCV, or for a known variance by the unbiased risk estimate (Craven and Wahba, 1979):
//   minimise |y - sum of theta_g R_g c|^2 + c' (sum of theta_g Q_g) c.
#pragma once

#include "support/types.hpp"

namespace npmc {

// The cross-products of the problem, after the parametric part has been projected out.
struct SplineSystem {
  Index rows, parametric_rank;
  double dependence;  // multiplies the smooth part's trace in tune_scale
  Matrix gram;        // block (g, h) is R_g' R_h
  Vector ridges;      // added to the diagonal of block (g, g)
  Vector response;    // segment g is R_g' y
  double squares;     // y' y
  Matrix penalties;   // block g of columns is Q_g
  // If positive, the criterion is the squares plus this times the trace.
  double trace_price = 0;

  Index knots() const { return penalties.rows(); }
  Index groups() const { return penalties.cols() / knots(); }
  auto penalty(Index g) const { return penalties.middleCols(g * knots(), knots()); }
};

struct SplineSolution {
  Vector theta, coefficients;
  double trace;            // of the hat matrix
  double ridge_trace = 0;  // the part of that which is due to the ridges; from tune_each only
  bool converged = true;
  double log_gcv = kInfinity;  // from tune_each only
};

// At these parameters. Its log_gcv is infinite if that fails.
SplineSolution solve_at(const SplineSystem& system, const Vector& theta);

// The best common multiple of `theta`, over the whole range from interpolation to no smooth part.
SplineSolution tune_scale(const SplineSystem& system, const Vector& theta);

// The nearest minimum of GCV in all the parameters, from `start`.
SplineSolution tune_each(const SplineSystem& system, const SplineSolution& start);

// The least of the minima that can be reached from `start` by switching components on and off.
// Where a component is off, GCV is flat in it, and rounding decides whether tune_each leaves that
// plateau.
SplineSolution tune_globally(const SplineSystem& system, const SplineSolution& start);

}  // namespace npmc
