#include "engine/table/clusters.hpp"

#include <numeric>

namespace npmc {

Clusters::Clusters(Indices labels) : of_(std::move(labels)) {
  if (empty()) return;
  Indices number(*std::max_element(of_.begin(), of_.end()) + 1, 0);
  for (const Index label : of_) number[label] = 1;
  std::partial_sum(number.begin(), number.end(), number.begin());
  sizes_.setZero(number.back());
  for (Index& label : of_) ++sizes_[label = number[label] - 1];
}

Matrix Clusters::sums(MatrixView values) const {
  Matrix result = Matrix::Zero(count(), values.cols());
  for (Index j = 0; j < values.cols(); ++j) {
    for (Index i = 0; i < length(of_); ++i) result(of_[i], j) += values(i, j);
  }
  return result;
}

double Clusters::clumping(VectorView values) const {
  const double squares = empty() ? 0 : values.squaredNorm();
  return squares > 0 ? sums(values).squaredNorm() / squares - 1 : 0;
}

double Clusters::correlation(VectorView values) const {
  if (count() == length(of_)) return 0;
  return std::max(0.0, clumping(values) / (sizes_.squaredNorm() / length(of_) - 1));
}

}  // namespace npmc
