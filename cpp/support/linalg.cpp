#include "support/linalg.hpp"

#include <Eigen/Eigenvalues>
#include <stdexcept>

#include "support/parallel.hpp"

namespace npmc {

EigenPairs symmetric_eigen(const Matrix& matrix) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(matrix);
  if (solver.info() != Eigen::Success) throw std::runtime_error("an eigenproblem did not converge");
  return {solver.eigenvalues().reverse(), solver.eigenvectors().rowwise().reverse()};
}

OrderedCholesky::OrderedCholesky(const Matrix& gram, double tolerance)
    : upper_(gram.rows(), gram.rows()) {
  kept_.reserve(gram.rows());
  for (Index j = 0; j < gram.rows(); ++j) {
    if (j % 64 == 63) checkpoint();
    const Index r = rank();
    auto column = upper_.col(r);
    for (Index k = 0; k < r; ++k) {
      column[k] = (gram(j, kept_[k]) - upper_.col(k).head(k).dot(column.head(k))) / upper_(k, k);
    }
    const double pivot = gram(j, j) - column.head(r).squaredNorm();
    if (!(pivot > tolerance * gram(j, j) && pivot > 0)) continue;
    column[r] = std::sqrt(pivot);
    kept_.push_back(j);
  }
}

Matrix OrderedCholesky::factor() const {
  Matrix full = Matrix::Zero(rank(), upper_.rows());
  for (Index k = 0; k < rank(); ++k) full.col(kept_[k]).head(k + 1) = upper_.col(k).head(k + 1);
  return full;
}

Matrix OrderedCholesky::whiten(MatrixView full) const {
  Matrix white = full(kept_, Eigen::placeholders::all);
  if (white.size() == 0) return white;
  upper_.topLeftCorner(rank(), rank())
      .triangularView<Eigen::Upper>()
      .transpose()
      .solveInPlace(white);
  return white;
}

Matrix OrderedCholesky::unwhiten(MatrixView white) const {
  Matrix full = Matrix::Zero(upper_.rows(), white.cols());
  if (white.size() == 0) return full;
  Matrix solved = white;
  upper_.topLeftCorner(rank(), rank()).triangularView<Eigen::Upper>().solveInPlace(solved);
  full(kept_, Eigen::placeholders::all) = solved;
  return full;
}

}  // namespace npmc
