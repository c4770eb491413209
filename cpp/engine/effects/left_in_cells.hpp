// What a fit has left in the cells of one to three columns. For a cell of m rows with a mean
// residual of d, ((sum r)^2 - sum r^2) / (m - 1) estimates m d^2. It holds only products of
// different rows, so skewed or uneven errors give it no bias (Zheng, 1996).
#pragma once

#include "engine/dictionary/dictionary.hpp"

namespace npmc {

// The sum of squares, at the size of cell that shows most beyond chance; 0 if none shows any. The
// residuals are scaled.
double left_in_cells(const Dictionary& dictionary, const Indices& places, const Vector& residuals);

}  // namespace npmc
