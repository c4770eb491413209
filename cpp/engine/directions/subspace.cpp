#include "engine/directions/subspace.hpp"

#include "support/linalg.hpp"
#include "support/parallel.hpp"

namespace npmc {
namespace {

// Orthonormalising leaves errors of rounding times the square of the largest coefficient. Beyond
// this one, a second pass removes them.
constexpr double kWellConditioned = 300;

Vector lengths_of(const Matrix& columns) {
  Vector lengths(columns.cols());
  for (Index k = 0; k < lengths.size(); ++k) lengths[k] = columns.col(k).norm();
  return lengths;
}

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
  const Vector lengths = lengths_of(columns);
  columns = remove_from(std::move(columns));
  const Whitening whitening = whitening_of(tall_cross(columns, columns), lengths);
  multiply_in_place(columns, whitening.coefficients);
  return {std::move(columns), whitening.largest_coefficient};
}

Residualised Subspace::residualise(const Blockwise& columns, const Vector& residuals) const {
  Matrix left = columns.whole();
  Vector lengths = lengths_of(left);
  left = remove_from(std::move(left));
  Matrix gram = tall_cross(left, left);
  Vector along = tall_cross(left, residuals);
  return {Blockwise::of(std::move(left)), std::move(gram), std::move(lengths), std::move(along)};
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
