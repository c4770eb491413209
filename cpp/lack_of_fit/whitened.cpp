#include "lack_of_fit/whitened.hpp"

namespace npmc {

Matrix InverseRoot::times(const Matrix& columns) const {
  // Transposed, so that each row is one run of memory.
  const Matrix given = columns.transpose();
  Matrix white = given;
  Vector along(given.rows());
  for (Index k = 0; k < gains.size(); ++k) {
    if (k % kBlockRows == 0) checkpoint();
    along.setZero();
    for (Index e = starts[k]; e < starts[k + 1]; ++e) along += entries[e] * given.col(rows[e]);
    along *= gains[k];
    for (Index e = starts[k]; e < starts[k + 1]; ++e) white.col(rows[e]) += entries[e] * along;
  }
  return white.transpose();
}

}  // namespace npmc
