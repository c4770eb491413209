// What the spline leaves, fitted by least squares. On a large or intricate table, products of
// shapes take over from its interactions, which cost a kernel per row, knot and component.
#pragma once

#include "null_model/canonical_table.hpp"
#include "significance/subspace.hpp"

namespace npmc {

// Adds to `nuisance` up to `most` products of these columns, along which the residuals still lean.
void add_products(const CanonicalTable& table, const Indices& places, Vector residuals, Index most,
                  Subspace& nuisance);

// Adds waves along the columns where the residuals still vary finely, up to `most`. The spline can
// miss such a curve beside many smooth ones. Says whether plain structure remains even so.
bool add_waves(const CanonicalTable& table, const Indices& places, Vector residuals, Index most,
               Subspace& nuisance);

struct Pair {
  Index first, second;
  double log_p;  // rough
};

// The pairs of these columns that most seem to act together: through a product, or as two lines
// that hide each other. The residuals are off `nuisance`.
std::vector<Pair> promising_pairs(const CanonicalTable& table, const Indices& places,
                                  Vector residuals, const Subspace& nuisance, Index count);

}  // namespace npmc
