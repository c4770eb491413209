// Products with a matrix of many rows and few columns, on threads and open to interruption. A
// general product spends a third of its time packing such a matrix; these read it where it lies.
#pragma once

#include "support/types.hpp"

namespace npmc {

// a'b. If they are the same matrix, half the work is spared.
Matrix tall_cross(MatrixView a, MatrixView b);

// out += a b. Zeros at the foot of b's columns cost nothing.
void add_tall_product(MatrixView a, MatrixView b, Eigen::Ref<Matrix> out);

// Replaces a by a b, where b has no more columns than a.
void multiply_in_place(Matrix& a, const Matrix& b);

}  // namespace npmc
