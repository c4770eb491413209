// A regression on the dictionary: least squares on every line and level that the rows can afford,
// and on the curves and interactions that a screen of the residuals asks for. A term enters, or
// gets a finer basis, when chance cannot explain what it would catch. That is more than prediction
// would want, and it is what a test needs: its bias must be small beside 1 / sqrt(n) (Newey, 1994).
#pragma once

#include <map>

#include "engine/dictionary/cell_screen.hpp"
#include "engine/dictionary/tensor_space.hpp"

namespace npmc {

struct TensorFit {
  std::shared_ptr<const TensorSpace> space;
  Vector residuals;
  Indices used;
  std::map<Indices, Index> pieces;     // of the terms that the screen chose, by their places
  std::map<Tensor::Key, Vector> sums;  // of the values along each term that was tried
  std::map<Indices, double> missed;    // what it still saw at the end
};

// The lines and levels of these columns, as far as the rows can afford them.
std::shared_ptr<const TensorSpace> plain_space(const Dictionary& dictionary, const Indices& places,
                                               const TensorSpace* earlier = nullptr);

// The values have mean 0 and variance 1. The search begins with those of the `start`'s terms that
// lie in these columns.
TensorFit fit_tensors(const Dictionary& dictionary, const Indices& places,
                      std::shared_ptr<const TensorSpace> plain, const Vector& values,
                      const TensorFit* start = nullptr);

// Of y on all the columns.
const TensorFit& whole_fit(const Dictionary& dictionary);

Tensor tensor_of(const Dictionary& dictionary, const Indices& places, Index pieces);

// Hats along a fit, or no axis if it is constant. They mend a wrong link, and make a blurred step
// sharp again.
Tensor functions_of(const Dictionary& dictionary, Vector fitted);

// How many functions a search may add to the lines and levels. It grows with the rows.
Index room_for_tensors(const Dictionary& dictionary, const TensorSpace& plain);

// A start for a stepwise search: the candidates that enter an additive model of y one at a time,
// after the given columns, while the screen's ln p is below the level.
Indices leading_columns(const Dictionary& dictionary, const Indices& candidates,
                        const Indices& given, double log_level);

}  // namespace npmc
