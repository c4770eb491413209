// Products with a matrix of many rows and few columns, on threads and open to interruption. A
// general product spends a third of its time packing such a matrix; these read it where it lies.
#pragma once

#include "support/simd.hpp"

namespace npmc {

// a'b. If they are the same matrix, half the work is spared.
Matrix tall_cross(MatrixView a, MatrixView b);

// The same where it is known to be symmetric, as if one is the other with its rows scaled.
Matrix symmetric_cross(MatrixView a, MatrixView b);

// sums += a'b on one thread, for rows that fit the cache. Of symmetric sums, only the lower
// triangle need be right.
void add_small_cross(const MatrixView& a, const MatrixView& b, Eigen::Ref<Matrix> sums,
                     bool is_symmetric = false);

// out += a b. Zeros at the foot of b's columns cost nothing.
void add_tall_product(MatrixView a, MatrixView b, Eigen::Ref<Matrix> out);

// The same on one thread, for an `a` that fits the cache. It is fastest if the rows are a multiple
// of kProductRows.
void add_small_product(const MatrixView& a, const MatrixView& b, Eigen::Ref<Matrix> out);
inline constexpr Index kProductRows = 3 * Pack::kSize;

// Replaces a by a b, where b has no more columns than a.
void multiply_in_place(Matrix& a, const Matrix& b);

}  // namespace npmc
