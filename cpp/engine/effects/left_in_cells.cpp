#include "engine/effects/left_in_cells.hpp"

namespace npmc {
namespace {

// The finest cells have at least so many rows on average, and there are at most so many of them.
constexpr Index kRowsInFinestCell = 3, kMostCellsLeft = 4096;
// A sum counts from so many of its standard errors on.
constexpr double kClearlyLeft = 2.5;
// A cell that is worth less than this beyond one row has no pair to show anything.
constexpr double kLoneRow = 0.1;

}  // namespace

double left_in_cells(const Dictionary& dictionary, const Indices& places, const Vector& residuals) {
  const Index n = residuals.size(), ways = length(places);
  const auto count_at = [&](Index side) { return static_cast<Index>(whole_power(side, ways)); };
  Index side = 1;
  while (side < BinnedColumn::kCells &&
         count_at(2 * side) <= std::min(n / kRowsInFinestCell, kMostCellsLeft))
    side *= 2;

  Indices cell_of(n);
  double clumping = kInfinity;
  for (const Index place : places) {
    const BinnedColumn& column = dictionary.column(place);
    clumping = std::min(clumping, column.clumping);
    for (Index i = 0; i < n; ++i)
      cell_of[i] = cell_of[i] * side + column.cells[i] * side / BinnedColumn::kCells;
  }
  // Per cell, with e the residual times the weight: the sums of w, e, e^2, e^4 and w^2.
  Matrix sums = Matrix::Zero(5, count_at(side));
  const double* roots = dictionary.sample.weights.roots_from(0);
  for (Index i = 0; i < n; ++i) {
    const double root = roots ? roots[i] : 1, e = root * residuals[i], weight = square(root);
    double* own = &sums(0, cell_of[i]);
    own[0] += weight, own[1] += e, own[2] += e * e, own[3] += square(e * e);
    own[4] += square(weight);
  }
  // Rows of one cluster share a part of their errors, by Moulton's factor.
  const double shared = dictionary.sample.clusters.correlation(residuals) * clumping;

  double most = 0;
  for (; side > 1; side /= 2) {
    double left = 0, variance = 0;
    Matrix coarser = Matrix::Zero(5, count_at(side / 2));
    for (Index cell = 0; cell < sums.cols(); ++cell) {
      Index parent = 0;
      for (Index way = 0, rest = cell; way < ways; ++way, rest /= side)
        parent += rest % side / 2 * static_cast<Index>(whole_power(side / 2, way));
      coarser.col(parent) += sums.col(cell);
      if (square(sums(0, cell)) > (1 + kLoneRow) * sums(4, cell)) {
        const double others = sums(0, cell) - sums(4, cell) / sums(0, cell);
        left += (square(sums(1, cell)) - (1 + shared) * sums(2, cell)) / others;
        variance += 2 * (square(sums(2, cell)) - sums(3, cell)) * square((1 + shared) / others);
      }
    }
    if (left > 0 && square(left) > square(kClearlyLeft) * variance) most = std::max(most, left);
    sums = std::move(coarser);
  }
  return most;
}

}  // namespace npmc
