#include "engine/dictionary/cell_screen.hpp"

#include "support/distributions.hpp"
#include "support/simd.hpp"

namespace npmc {
namespace {

// A table of several columns has at least so many rows to a cell.
constexpr Index kRowsPerCell = 4;
// The side of a table that stays in the nearest cache, for pairs and for triples. Only a term that
// is already fine is screened on a larger one.
constexpr Index kQuickSide[] = {32, 8};
// The share of a term's functions that lie in the space of cells four times as fine, and twice.
constexpr double kWithinFine = 0.8, kWithinHalves = 0.5;
// The product of lines enters first if it explains this share of what the cells do.
constexpr double kLinesSuffice = 0.7;

// A row for the sums of the residuals, and one for those of their squares.
using WithSquares = Eigen::Matrix2Xd;

NPMC_INLINE void add_with_square(double* to, double value) {
  Eigen::Vector2d::Map(to) += Eigen::Vector2d(value, value * value);
}

// Neighbouring cells merged, along each of the table's ways.
WithSquares halved(const WithSquares& table, Index side, Index ways) {
  WithSquares coarse = WithSquares::Zero(2, table.cols() >> ways);
  const Index half = side / 2;
  for (Index row = 0; row < table.cols() / side; ++row) {
    const Index target = (row % side / 2 + row / side / 2 * half) * half;
    for (Index c = 0; c < half; ++c)
      coarse.col(target + c) += table.col(row * side + 2 * c) + table.col(row * side + 2 * c + 1);
  }
  return coarse;
}

Vector cell_means(const BinnedColumn& column, Index side) {
  Vector sums = Vector::Zero(side), counts = sums;
  for (Index b = 0; b < column.bin_count(); ++b) {
    const Index cell = b * side / column.bin_count();
    sums[cell] += column.sums[b], counts[cell] += column.counts[b];
  }
  return sums.cwiseQuotient(counts.cwiseMax(1));
}

double score_of_lines(const std::vector<const BinnedColumn*>& columns, const WithSquares& table,
                      Index side) {
  Vector product = Vector::Ones(1);
  for (const BinnedColumn* column : columns) {
    const Vector means = cell_means(*column, side), before = product;
    product.resize(before.size() * side);
    for (Index c = 0; c < side; ++c)
      product.segment(c * before.size(), before.size()) = means[c] * before;
  }
  double along = 0, spread = 0;
  for (Index c = 0; c < product.size(); ++c)
    along += product[c] * table(0, c), spread += square(product[c]) * table(1, c);
  return spread > 0 ? square(along) / spread : 0;
}

WithSquares table_of_one(const BinnedColumn& column, const Vector& residuals, Index side,
                         double& unevenness) {
  // Two copies, so that a row need not wait for the one before.
  const Index count = column.bin_count();
  WithSquares bins = WithSquares::Zero(2, 2 * count), table = WithSquares::Zero(2, side);
  const std::uint16_t* bin = column.bins.data();
  const double* from = residuals.data();
  double* to = bins.data();
  for (Index i = 0, n = residuals.size(); i < n; ++i)
    add_with_square(to + 4 * bin[i] + 2 * (i & 1), from[i]);
  Eigen::Array4d squares = Eigen::Array4d::Zero(), counts = squares;
  for (Index b = 0; b < count; ++b) {
    const Eigen::Vector2d sums = bins.col(2 * b) + bins.col(2 * b + 1);
    table.col(b * side / count) += sums;
    squares[b * 4 / count] += sums[1], counts[b * 4 / count] += column.counts[b];
  }
  unevenness = ((squares / squares.sum() * counts.sum() - counts).square() / counts.max(1)).sum();
  return table;
}

WithSquares table_of_several(const std::vector<const BinnedColumn*>& columns,
                             const Vector& residuals, Index side, Index stride) {
  int bits = 0;
  while ((Index{1} << bits) < side) ++bits;
  WithSquares table = WithSquares::Zero(2, Index{1} << (bits * length(columns)));
  constexpr Index kRun = 256;
  std::uint16_t places[kRun];
  for (Index first = 0; first < residuals.size(); first += kRun) {
    const Index size = std::min(kRun, residuals.size() - first);
    std::fill_n(places, size, 0);
    for (Index k = 0; k < length(columns); ++k) {
      const std::uint8_t* cells =
          (stride > 1 ? columns[k]->surveyed_cells : columns[k]->cells).data() + first;
      const auto step = static_cast<std::uint16_t>(1 << (bits * k)),
                 scale = static_cast<std::uint16_t>(side);
      for (Index i = 0; i < size; ++i) {
        const auto cell = static_cast<std::uint16_t>(static_cast<std::uint16_t>(cells[i] * scale) /
                                                     BinnedColumn::kCells);
        places[i] = static_cast<std::uint16_t>(places[i] + cell * step);
      }
    }
    const double* from = &residuals[first];
    double* to = table.data();
    for (Index i = 0; i < size; ++i) add_with_square(to + 2 * places[i], from[i]);
  }
  return table;
}

}  // namespace

Missed screen_cells(const std::vector<const BinnedColumn*>& columns, const Vector& residuals,
                    Index pieces, Index size, double inflation, double log_level, Index stride) {
  const Index ways = length(columns), n = residuals.size();
  Missed missed;
  Index side = 2;
  if (ways == 1) {
    while (side < columns[0]->bin_count()) side *= 2;
  } else {
    const Index most =
        std::min(BinnedColumn::kCells / (ways - 1), std::max(kQuickSide[ways - 2], 4 * pieces));
    while (side < most && kRowsPerCell * whole_power(2.0 * side, ways) <= n) side *= 2;
  }
  WithSquares table = ways == 1 ? table_of_one(*columns[0], residuals, side, missed.unevenness)
                                : table_of_several(columns, residuals, side, stride);
  const auto is_real = [&](double statistic, double degrees) {
    // The first test spares most of the second.
    return statistic > degrees + 2 * std::sqrt(2 * degrees) &&
           log_chi_square_tail(statistic, degrees) < log_level;
  };
  const double lines = pieces ? 0 : score_of_lines(columns, table, side) / inflation;
  // Hats need fewer pieces than steps do. A curve gets more than it needs, which costs little.
  const Index coarser = ways == 1 ? 2 : 4, finest = side;
  double best = -kInfinity;
  for (; side >= std::max<Index>(2, std::min(4 * pieces, finest)) && side >= 2 * pieces;
       side /= 2) {
    double statistic = 0;
    // Which cells are empty cannot be foreseen, so there is no branch.
    Index filled = 0;
    for (Index c = 0; c < table.cols(); ++c) {
      statistic += square(table(0, c)) / (table(1, c) + std::numeric_limits<double>::min());
      filled += table(1, c) > 0;
    }
    const double cells = filled;
    const double held = std::min<double>(size, cells) *
                        (side >= 4 * pieces ? kWithinFine : kWithinHalves) * (1 - cells / n);
    const double degrees = std::max(1.0, cells - held), excess = statistic / inflation - degrees;
    // Of the sizes that show something, the one that Mallows would choose.
    if (excess - degrees > best && is_real(statistic / inflation, degrees)) {
      best = excess - degrees;
      missed.excess = excess, missed.filled = cells / table.cols();
      missed.pieces = std::max<Index>({2, 2 * pieces, side / coarser});
    }
    if (side > 2) table = halved(table, side, ways);
  }
  if (lines > kLinesSuffice * missed.excess && is_real(lines, 1))
    missed.excess = lines, missed.pieces = 1;
  missed.excess *= stride;
  return missed;
}

}  // namespace npmc
