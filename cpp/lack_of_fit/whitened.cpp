#include "lack_of_fit/whitened.hpp"

namespace npmc {

Matrix InverseRoot::times(const Matrix& columns) const {
  // Transposed, so that each row is one run of memory.
  const Matrix given = columns.transpose();
  Matrix white = given;
  Vector along(given.rows());
  for (Index k = 0; k + 1 < left.starts.size(); ++k) {
    if (k % kBlockRows == 0) checkpoint();
    along.setZero();
    for (Index e = right.starts[k]; e < right.starts[k + 1]; ++e)
      along += right.entries[e] * given.col(right.rows[e]);
    for (Index e = left.starts[k]; e < left.starts[k + 1]; ++e)
      white.col(left.rows[e]) += left.entries[e] * along;
  }
  return white.transpose();
}

}  // namespace npmc
