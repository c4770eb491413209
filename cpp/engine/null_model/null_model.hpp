// Stage 2, the null model: the mean of y without the tested columns. Later stages see only its
// residuals r = (I - P) y and the projection P on the directions that the fit was free in, which
// are the nuisance of a score test (Neyman, 1959).
#pragma once

#include "engine/directions/subspace.hpp"
#include "engine/table/sample.hpp"

namespace npmc {

struct Regression {
  Vector residuals;
  std::vector<const Feature*> used;
  bool cut_short;  // its search ended while terms might still be found
};

struct NullModel {
  virtual ~NullModel() = default;

  // Of other values, with mean 0 and variance 1, on the same columns.
  virtual Regression regress(const Vector& values) const = 0;
  // Adds the directions that make up for a regression that was cut short.
  virtual void add_missed(const Regression& regression, Subspace& directions) const = 0;

  Indices places, used;  // the null columns, and those of them in the fit
  Vector fitted;
  Vector residuals;  // off the nuisance
  Subspace nuisance;
  double variance = 0;
  bool too_stiff = false;
};

// Each keeps a reference to the sample.
std::shared_ptr<const NullModel> screened_spline(const Sample& sample, const Indices& places);
std::shared_ptr<const NullModel> double_selection(const Sample& sample, const Indices& places,
                                                  const Indices& tested);

}  // namespace npmc
