// How much of the variance an effect carries: E[(m1 - m0)^2] / Var(y), for the means with and
// without the tested columns. That is their total Sobol index. The looks see a faint effect best,
// but only a part of an intricate one. The difference between two fits sees the whole of it, and
// also whatever their searches did differently.
#pragma once

#include "engine/dictionary/dictionary.hpp"
#include "engine/looks/looks.hpp"

namespace npmc {

// Of effects in directions that are at right angles.
Estimate sum_of(const std::vector<Estimate>& parts);

struct Seen {
  Estimate best;     // by the look that explains most beyond its price
  double total = 0;  // by that look and the clear ones with other partners, which may overlap
  double reach = 0;  // what any of the looks could still hide
};

Seen seen_by(const std::vector<Look>& looks);
// Of classes, given their shares of the variance.
Seen seen_in_classes(const std::vector<Seen>& each, const std::vector<double>& shares);

struct Gained {
  Estimate gain;
  double missed = 0;  // what the larger fit is seen to leave, along the effect's columns
};

// By the difference between the variances that two fits leave. A row's influence on it is
// r0^2 - r1^2 - share y^2 (Williamson, Gilbert, Carone and Simon, 2021).
class Gain {
 public:
  struct Fit {
    const Vector& residuals;
    double rank;
  };

  // The effect lies along the tested places, and perhaps along the others.
  Gain(const Dictionary& dictionary, Indices tested, Indices others);

  // Of one response, times a factor that gives its units.
  void add(double factor, const Vector& y, Fit before, Fit after);
  Gained result() const;

 private:
  double squares_missed(const Vector& effect, const Vector& residuals) const;

  const Dictionary& dictionary_;
  Indices tested_, others_;
  Vector gained_, whole_;          // per row
  double moved_ = 0, missed_ = 0;  // sums of squares: between the fits, and beyond the larger
};

}  // namespace npmc
