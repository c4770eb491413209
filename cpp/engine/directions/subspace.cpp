#include "engine/directions/subspace.hpp"

#include "support/linalg.hpp"
#include "support/parallel.hpp"

namespace npmc {
namespace {

// A column that keeps less of its squared length than this adds nothing.
constexpr double kLeastNewShare = 1e-7;
// Orthonormalising leaves errors of rounding times the square of the largest coefficient. Beyond
// this one, a second pass removes them.
constexpr double kWellConditioned = 300;

}  // namespace

Vector orthogonal_part(Vector column, MatrixView basis) {
  for (int pass = 0; pass < 2; ++pass) column -= product(basis, cross(basis, column));
  return column;
}

Matrix orthonormal_basis(Matrix columns) {
  Index rank = 0;
  for (Index k = 0; k < columns.cols(); ++k) {
    const double size = k ? std::max(columns.col(k).norm(), columns.col(0).norm()) : 0;
    const Vector column = orthogonal_part(columns.col(k), columns.leftCols(rank));
    if (column.norm() > 1e-5 * size) columns.col(rank++) = column.normalized();
  }
  return columns.leftCols(rank);
}

Matrix Subspace::remove_from(Matrix columns, Index earlier_rank) const {
  std::vector<std::pair<const Matrix*, Matrix>> parts;
  for (const auto& block : blocks_) {
    if ((earlier_rank -= block->cols()) < 0)
      parts.emplace_back(block.get(), -tall_cross(*block, columns));
  }
  // All blocks at a span of rows, so that the columns are read from memory once.
  const Index span = columns.cols() > 2 ? 1920 : 15360;
  parallel_spans(columns.rows(), span, 0.1 * columns.rows() * rank_ * (columns.cols() + 3),
                 [&](Index first, Index last) {
                   for (const auto& [block, coefficients] : parts)
                     add_tall_product(block->middleRows(first, last - first), coefficients,
                                      columns.middleRows(first, last - first));
                 });
  return columns;
}

Orthonormal Subspace::beyond(Matrix columns) const {
  Vector scales(columns.cols());
  for (Index k = 0; k < scales.size(); ++k) {
    const double size = columns.col(k).norm();
    scales[k] = size > 0 ? 1 / size : 0;
  }
  columns = remove_from(std::move(columns));
  Matrix gram = tall_cross(columns, columns);
  for (Index k = 0; k < scales.size(); ++k) gram.row(k) *= scales[k], gram.col(k) *= scales[k];
  const OrderedCholesky factor(gram, 0, kLeastNewShare);
  Matrix whitening = factor.unwhiten(Matrix::Identity(factor.rank(), factor.rank()));
  const double largest = factor.rank() ? whitening.cwiseAbs().maxCoeff() : 0;
  for (Index k = 0; k < scales.size(); ++k) whitening.row(k) *= scales[k];
  multiply_in_place(columns, whitening);
  return {std::move(columns), factor.kept(), largest};
}

void Subspace::add(Matrix columns, Index most) {
  if (rank_ >= most || columns.cols() == 0) return;
  Orthonormal found = beyond(std::move(columns));
  if (found.columns.cols() > most - rank_)
    found.columns.conservativeResize(Eigen::NoChange, most - rank_);
  if (found.largest_coefficient > kWellConditioned) found = beyond(std::move(found.columns));
  rank_ += found.columns.cols();
  if (leverages_.size() == 0) leverages_.setZero(found.columns.rows());
  for (Index k = 0; k < found.columns.cols(); ++k) leverages_ += found.columns.col(k).cwiseAbs2();
  blocks_.push_back(std::make_shared<const Matrix>(std::move(found.columns)));
}

Matrix Subspace::mapped(const std::function<Matrix(const Matrix&)>& map) const {
  Matrix all;
  Index filled = 0;
  for (const auto& block : blocks_) {
    const Matrix part = map(*block);
    all.resize(part.rows(), rank_);
    all.middleCols(filled, part.cols()) = part;
    filled += part.cols();
  }
  return all;
}

}  // namespace npmc
