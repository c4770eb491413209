#include "support/linalg.hpp"

#include <Eigen/Eigenvalues>
#include <stdexcept>

#include "support/parallel.hpp"

namespace npmc {

Matrix product(MatrixView a, MatrixView b) { return a * b; }
Matrix cross(MatrixView a, MatrixView b) { return a.transpose() * b; }
Matrix outer(MatrixView a, MatrixView b) { return product(a, Matrix(b.transpose())); }

void add_gram(MatrixView a, Eigen::Ref<Matrix> sums, double factor) {
  sums.selfadjointView<Eigen::Lower>().rankUpdate(a.transpose(), factor);
}

Matrix take_rows(MatrixView x, const Indices& rows) {
  Matrix taken(length(rows), x.cols());
  for (Index j = 0; j < x.cols(); ++j) {
    for (Index i = 0; i < length(rows); ++i) taken(i, j) = x(rows[i], j);
  }
  return taken;
}

Matrix take_columns(MatrixView x, const Indices& columns) {
  Matrix taken(x.rows(), length(columns));
  for (Index j = 0; j < length(columns); ++j) taken.col(j) = x.col(columns[j]);
  return taken;
}

Tridiagonal::Tridiagonal(const Matrix& matrix) {
  const Eigen::Tridiagonalization<Matrix> reduction(matrix);
  diagonal = reduction.diagonal();
  beside = reduction.subDiagonal();
  reflectors_ = reduction.packedMatrix();
  scales_ = reduction.householderCoefficients();
}

// Eigen's own Householder sequence takes a fifth of the compile time of all the algebra.
void Tridiagonal::reflect(Index k, Vector& v) const {
  const Index below = v.size() - k - 2;
  const auto essential = reflectors_.col(k).tail(below);
  const double along = scales_[k] * (v[k + 1] + essential.dot(v.tail(below)));
  v[k + 1] -= along;
  v.tail(below) -= along * essential;
}

Vector Tridiagonal::restore(Vector v) const {
  for (Index k = v.size() - 2; k >= 0; --k) reflect(k, v);
  return v;
}

Vector Tridiagonal::reduce(Vector v) const {
  for (Index k = 0; k + 1 < v.size(); ++k) reflect(k, v);
  return v;
}

EigenPairs symmetric_eigen(const Matrix& matrix) {
  Matrix lower = matrix.triangularView<Eigen::Lower>();
  const double largest = lower.cwiseAbs().maxCoeff(), scale = largest > 0 ? largest : 1;
  const Tridiagonal form(lower /= scale);
  Eigen::SelfAdjointEigenSolver<Matrix> solver;
  solver.computeFromTridiagonal(form.diagonal, form.beside);
  if (solver.info() != Eigen::Success) throw std::runtime_error("an eigenproblem did not converge");
  const Index n = matrix.rows();
  EigenPairs pairs{Vector(n), Matrix(n, n)};
  for (Index k = 0; k < n; ++k) {
    pairs.values[k] = scale * solver.eigenvalues()[n - 1 - k];
    pairs.vectors.col(k) = form.restore(solver.eigenvectors().col(n - 1 - k));
  }
  return pairs;
}

OrderedCholesky::OrderedCholesky(const Matrix& gram, double tolerance, double least)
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
    if (!(pivot > tolerance * gram(j, j) && pivot > least)) continue;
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
  Matrix white = take_rows(full, kept_);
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
  for (Index k = 0; k < rank(); ++k) full.row(kept_[k]) = solved.row(k);
  return full;
}

}  // namespace npmc
