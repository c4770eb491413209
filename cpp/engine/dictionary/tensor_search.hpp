// A regression on the dictionary: least squares on every line and level that the rows can afford,
// and on the curves and interactions that a screen of the residuals asks for. A term enters, or
// gets a finer basis, when chance cannot explain what it would catch. That is more than prediction
// would want, and it is what a test needs: its bias must be small beside 1 / sqrt(n) (Newey, 1994).
#pragma once

#include <map>

#include "engine/dictionary/cell_screen.hpp"
#include "engine/dictionary/plain_terms.hpp"

namespace npmc {

struct TensorFit {
  std::shared_ptr<const TensorSpace> space;
  Vector residuals;
  Indices used;
  std::map<Indices, Index> pieces;     // of the terms that the screen chose, by their places
  std::map<Tensor::Key, Vector> sums;  // of the values along each term that was tried
  std::map<Indices, double> missed;    // what it still saw at the end
  Indices pool;                        // if it saw anything, the columns likeliest to interact
  std::shared_ptr<const Lazy<Tensor>> trees = std::make_shared<Lazy<Tensor>>();
  // As that of OwnFit.
  std::shared_ptr<std::atomic<bool>> is_plain = std::make_shared<std::atomic<bool>>();
};

enum class Role { kResponse, kTestedColumn };

// The values are scaled, with mean 0 and variance 1. The search begins with those of the `start`'s
// terms that lie in these columns.
TensorFit fit_tensors(const Dictionary& dictionary, const Indices& places,
                      std::shared_ptr<const TensorSpace> plain, const Vector& values, Role role,
                      const TensorFit* start = nullptr);

// Of a response on all the columns.
const TensorFit& whole_fit(const Dictionary& dictionary, const Response& response);

// Of a tested column. The dictionary may have kept it.
std::shared_ptr<const TensorFit> own_fit(const Dictionary& dictionary, const Indices& places,
                                         std::shared_ptr<const TensorSpace> plain,
                                         const Vector& values);

// Hats along a scaled fit, or no axis if it is constant or the rows beside the space are few. They
// mend a wrong link, and make a blurred step sharp again.
Tensor functions_of(const Dictionary& dictionary, const TensorSpace& beside, Vector fitted);

// The line of boosted trees on a fit's residuals, or no axis if it was seen to miss nothing.
Tensor trees_for(const Dictionary& dictionary, const TensorFit& fit);

// How many functions a search may add to the lines and levels. It grows with the rows.
Index room_for_tensors(const Dictionary& dictionary, const TensorSpace& plain);

}  // namespace npmc
