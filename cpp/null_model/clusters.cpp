#include "null_model/clusters.hpp"

namespace npmc {

Clusters::Clusters(const Indices& labels) {
  if (labels.empty()) return;
  Indices number(*std::max_element(labels.begin(), labels.end()) + 1, -1);
  Index count = 0;
  for (const Index label : labels) {
    if (number[label] < 0) number[label] = count++;
    of_.push_back(number[label]);
  }
  sizes_.setZero(count);
  for (const Index cluster : of_) ++sizes_[cluster];
}

Matrix Clusters::sums(MatrixView values) const {
  Matrix result = Matrix::Zero(count(), values.cols());
  for (Index j = 0; j < values.cols(); ++j) {
    for (Index i = 0; i < length(of_); ++i) result(of_[i], j) += values(i, j);
  }
  return result;
}

double Clusters::clumping(VectorView values) const {
  if (empty()) return 0;
  const double squares = values.squaredNorm();
  return squares > 0 ? sums(values).squaredNorm() / squares - 1 : 0;
}

double Clusters::correlation(VectorView values) const {
  if (count() == length(of_)) return 0;
  return std::max(0.0, clumping(values) / (sizes_.squaredNorm() / length(of_) - 1));
}

}  // namespace npmc
