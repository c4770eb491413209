// Stage 2, the null model: the mean of y without the tested columns. Later stages see only its
// residuals r = (I - P) y and the projection P on the directions that the fit was free in, which
// are the nuisance of a score test (Neyman, 1959).
#pragma once

#include "engine/directions/subspace.hpp"
#include "engine/table/sample.hpp"
#include "engine/table/shapes.hpp"

namespace npmc {

// The nuisance for the test of one column, after its own regression.
struct Enlarged {
  std::shared_ptr<const Nuisance> nuisance;
  // In standard deviations of a score: a bound on the bias from what both fits were seen to miss.
  double bias = 0;
  double shift = 0;  // an estimate of that bias, which the looks allow for
};

struct OwnFit {
  Vector residuals;
  std::vector<const Feature*> used;
  // Adds what this regression was free in, and smooth functions of its fit if that is given.
  std::function<Enlarged(const Vector* fitted)> enlarge;
  // The share of the variance that it may leave of a smooth function without noise.
  double resolution = 1e-7;
  // Set once a search for common causes has found nothing, for the tests that share this fit.
  std::shared_ptr<std::atomic<bool>> is_plain = std::make_shared<std::atomic<bool>>();
};

struct NullModel {
  virtual ~NullModel() = default;

  // Of other scaled values, with mean 0 and variance 1, on the same columns. It refers to them, and
  // to this model.
  virtual OwnFit regress(const Vector& values) const = 0;

  Route route;
  const Response* response;
  Indices places, used;  // the null columns, and those of them in the fit
  Vector fitted;
  Vector residuals;  // off the nuisance
  std::shared_ptr<const Nuisance> nuisance;
  double variance = 0;
  bool too_stiff = false;
};

// A basis, with a fit and smooth functions of it if there is one.
inline std::shared_ptr<Subspace> with_functions(const Observations& sample, const Subspace& basis,
                                                const Vector* fitted) {
  const auto larger = std::make_shared<Subspace>(basis);
  if (!fitted) return larger;
  Matrix functions = sample.weights.scaled(smooth_functions(
      sample.weights.unscaled(*fitted), sample.table.quantiles(), smooth_count(sample.units())));
  functions.col(0) = *fitted;
  larger->add(std::move(functions), most_directions(fitted->size()));
  return larger;
}

class Dictionary;

// Each keeps references to the response, and to the sample or the dictionary. The spline takes no
// weights.
std::shared_ptr<const NullModel> screened_spline(const Observations& sample,
                                                 const Response& response, const Indices& places);
std::shared_ptr<const NullModel> double_selection(const Observations& sample,
                                                  const Response& response, const Indices& places,
                                                  const Indices& tested);
std::shared_ptr<const NullModel> shared_dictionary(const Dictionary& dictionary,
                                                   const Response& response, const Indices& places);

}  // namespace npmc
