// Transposes of small blocks, a square of packs at a time.
#pragma once

#include "support/simd.hpp"

namespace npmc {

// to(j, i) = from(i, j), or with kSubtracts to(j, i) -= from(i, j), over the part that both have.
template <bool kSubtracts>
void turn(MatrixView from, Eigen::Ref<Matrix> to) {
  const Index rows = std::min(from.rows(), to.cols()), cols = std::min(from.cols(), to.rows());
  const Index whole_rows = rows - rows % Pack::kSize, whole_cols = cols - cols % Pack::kSize;
  for (Index j = 0; j < whole_cols; j += Pack::kSize) {
    for (Index i = 0; i < whole_rows; i += Pack::kSize) {
      Pack packs[Pack::kSize];
      NPMC_UNROLL
      for (int k = 0; k < Pack::kSize; ++k)
        packs[k] = Pack::load(from.data() + i + (j + k) * from.outerStride());
      transpose(packs);
      NPMC_UNROLL
      for (int k = 0; k < Pack::kSize; ++k) {
        double* target = &to(j, i + k);
        (kSubtracts ? Pack::load(target) - packs[k] : packs[k]).store(target);
      }
    }
  }
  const auto move = [&](Index i, Index j) {
    to(j, i) = kSubtracts ? to(j, i) - from(i, j) : from(i, j);
  };
  for (Index j = whole_cols; j < cols; ++j) {
    for (Index i = 0; i < whole_rows; ++i) move(i, j);
  }
  for (Index i = whole_rows; i < rows; ++i) {
    for (Index j = 0; j < cols; ++j) move(i, j);
  }
}

// The rows of `to` beyond the transpose are set to 0.
inline void write_turned(MatrixView from, Eigen::Ref<Matrix> to) {
  for (Index j = from.cols(); j < to.rows(); ++j) to.row(j).setZero();
  turn<false>(from, to);
}

}  // namespace npmc
