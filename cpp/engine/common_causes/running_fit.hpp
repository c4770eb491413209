// The least squares fit that the search for common causes builds, in which terms come and go.
#pragma once

#include "engine/directions/blockwise.hpp"
#include "engine/table/clusters.hpp"
#include "engine/table/knots.hpp"
#include "engine/table/thinned_column.hpp"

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

// Every so many values of about unit size, on a grid. A greedy search can magnify a rounding error
// into another term, so it must see the very same numbers in any units.
inline Matrix on_grid(MatrixView values, Index stride) {
  constexpr double kGrid = 1 << 18;
  return (strided(values, stride).array() * kGrid + kTieOffset).floor() / kGrid;
}

class RunningFit {
 public:
  // Of some columns D, with the basis Q and the residuals r: Q'D, D'D and D'r. A trial needs no
  // more, so one pass over the rows serves all the trials of the first few columns.
  struct Sums {
    Matrix held, gram;
    Vector along;

    Sums head(Index count) const {
      return {held.leftCols(count), gram.topLeftCorner(count, count), along.head(count)};
    }
    void operator+=(const Sums& more) { held += more.held, gram += more.gram, along += more.along; }
  };
  // What some columns would add, each beyond those before it.
  struct Trial {
    Vector gains, coefficients;
    Vector held;  // the coefficients of that sum of columns on the basis
  };

  RunningFit(const Vector& values, const Clusters& clusters, Index every);

  Index rank() const { return length(owners_); }
  // The variance of the errors, after a further gain.
  double noise(double gain = 0) const;
  // The mean, under some weights, of the variance that two values have after a further fit. It is 0
  // for more values, whose mean says nothing of their variance.
  double binary_variance(const Vector& fitted, const Vector& weights) const;
  bool is_exact() const;
  // The price of a condition that is already chosen, or of one more column in a score.
  double part() const { return unit / 2; }
  // Those of the first few columns may be known.
  Sums sums_of(const Blockwise& columns, const Sums& known = {}) const;
  Trial trial(const Sums& sums) const;
  Vector fitted(const Blockwise& columns, const Trial& trial) const;
  // The likelihood ratio of a trial's fit, allowing for skewed errors and for clusters.
  double evidence(const Vector& fitted) const;
  const Vector& values() const { return values_; }
  void add(Matrix columns, Index owner);
  void remove(Index owner);
  // It changes with the fit.
  Index version() const { return version_; }
  // The basis with a column for each row, padded to whole packs.
  const Matrix& turned_basis() const;

  const Index stride;  // of its rows among the table's
  Vector residuals;
  Matrix basis;     // orthonormal, in the first `rank` columns
  double unit = 0;  // the price of one choice
  // By a fixed model of the cost, so that the clock plays no part.
  const double budget;
  mutable double work = 0;

 private:
  Vector values_;
  double low_, high_;
  bool is_binary_;
  Clusters clusters_;
  Matrix factor_;  // R of the columns' QR decomposition
  Indices owners_;
  Index version_ = 0;
  mutable Matrix turned_;
  mutable Index turned_version_ = -1;
};

}  // namespace npmc
