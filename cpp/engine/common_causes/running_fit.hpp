// The least squares fit that the search for common causes builds, in which terms come and go.
#pragma once

#include "engine/table/clusters.hpp"
#include "engine/table/knots.hpp"

namespace npmc {

// A function of the null columns that the fit might take.
struct Cause {
  double evidence = 0, price = kInfinity;    // both on the scale of a chi-square
  std::function<Matrix(Index stride)> at{};  // its columns, in every so many rows
  std::function<Cause()> again{};            // itself, shaped anew for the residuals of the moment
  std::function<void()> on_taking{};
  Indices places{};  // of the columns that it reads

  double worth() const { return evidence - price; }
  // Between kinds the plainer term is favoured, or many waves would imitate a few cuts.
  double merit() const { return at ? worth() / std::sqrt(price) : -kInfinity; }
};

// The middle one of every so many rows.
template <class Values>
auto strided(const Values& values, Index stride) {
  return values(Eigen::seqN(stride / 2, ceil_div(values.rows() - stride / 2, stride), stride),
                Eigen::placeholders::all);
}

// The same, for values of about unit size, on a grid. A greedy search can magnify a rounding error
// into another term, so it must see the very same numbers in any units.
inline Matrix on_grid(MatrixView values, Index stride) {
  constexpr double kGrid = 1 << 18;
  return (strided(values, stride).array() * kGrid + kTieOffset).floor() / kGrid;
}

class RunningFit {
 public:
  // What some columns would add, each beyond those before it.
  struct Trial {
    Vector gains, coefficients, fitted;
  };

  RunningFit(const Vector& values, const Clusters& clusters, Index every);

  Index rank() const { return length(owners_); }
  // The variance of the errors, after a further gain.
  double noise(double gain = 0) const;
  bool is_exact() const;
  // The price of a condition that is already chosen, or of one more column in a score.
  double part() const { return unit / 2; }
  Trial trial(Matrix columns) const;
  // The likelihood ratio of a trial's fit, allowing for skewed errors and for clusters.
  double evidence(const Vector& fitted) const;
  const Vector& values() const { return values_; }
  void add(const Matrix& columns, Index owner);
  void remove(Index owner);

  const Index stride;  // of its rows among the table's
  Vector residuals;
  Matrix basis;     // orthonormal, in the first `rank` columns
  double unit = 0;  // the price of one choice
  // In nanoseconds by a fixed model of the cost, so that the clock plays no part.
  const double budget;
  mutable double work = 0;

 private:
  Vector values_;
  Clusters clusters_;
  Matrix factor_;  // R of the columns' QR decomposition
  Indices owners_;
};

}  // namespace npmc
