// What the spline leaves, fitted by least squares. On an intricate table, products of
// shapes take over from its interactions, which cost a kernel per row, knot and component.
#pragma once

#include "engine/directions/subspace.hpp"
#include "engine/table/canonical_table.hpp"

namespace npmc {

// Adds to `nuisance` up to `most` products of these columns, with which the residuals still
// correlate.
void add_products(const CanonicalTable& table, const Indices& places, Vector residuals, Index most,
                  Subspace& nuisance);

// Adds waves along the columns where the residuals still vary finely, up to `most`. The spline can
// miss such a curve beside many smooth ones. Says whether plain structure remains even so.
bool add_waves(const CanonicalTable& table, const Indices& places, Vector residuals, Index most,
               Subspace& nuisance);

}  // namespace npmc
