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

// A table of no more cells is summed in two copies, so that a row need not wait for the one before.
constexpr Index kMostInTwoCopies = 512;

// table[places[i]] += column i, where the odd rows go `apart` cells further on.
void add_to_cells(const std::uint16_t* places, const double* from, Index count, double* table,
                  Index apart) {
  using Two = Eigen::Vector2d;
  double* const copies[] = {table, table + 2 * apart};
  Index i = 0;
  for (; i + 4 <= count; i += 4) {
    NPMC_UNROLL
    for (int k = 0; k < 4; ++k)
      Two::Map(copies[k % 2] + 2 * Index{places[i + k]}) += Two::Map(from + 2 * (i + k));
  }
  for (; i < count; ++i) Two::Map(table + 2 * Index{places[i]}) += Two::Map(from + 2 * i);
}

// Merges neighbouring cells along each of the table's ways, into its first cells.
void halve(WithSquares& table, Index side, Index ways) {
  for (Index way = 0, run = 1, cells = static_cast<Index>(whole_power(side, ways)); way < ways;
       ++way, run *= side / 2, cells /= 2) {
    for (Index to = 0; to < cells / 2; to += run) {
      for (Index c = 0; c < run; ++c)
        table.col(to + c) = table.col(2 * to + c) + table.col(2 * to + run + c);
    }
  }
}

// Calls visit(b, b * side / count) for each bin.
template <class Visit>
void for_bins(Index count, Index side, const Visit& visit) {
  for (Index b = 0, cell = 0; b < count; ++b) {
    while ((cell + 1) * count <= b * side) ++cell;
    visit(b, cell);
  }
}

Vector cell_means(const BinnedColumn& column, Index side) {
  Vector sums = Vector::Zero(side), counts = sums;
  for_bins(column.bin_count(), side, [&](Index b, Index cell) {
    sums[cell] += column.sums[b], counts[cell] += column.counts[b];
  });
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

WithSquares table_of_one(const BinnedColumn& column, const WithSquares& residuals, Index side,
                         double& unevenness) {
  const Index count = column.bin_count();
  WithSquares bins = WithSquares::Zero(2, 2 * count), table = WithSquares::Zero(2, side);
  add_to_cells(column.bins.data(), residuals.data(), residuals.cols(), bins.data(), count);
  bins.leftCols(count) += bins.rightCols(count);
  for_bins(count, side, [&](Index b, Index cell) { table.col(cell) += bins.col(b); });
  Eigen::Array4d squares = Eigen::Array4d::Zero(), counts = squares;
  for_bins(count, 4, [&](Index b, Index quarter) {
    squares[quarter] += bins(1, b), counts[quarter] += column.counts[b];
  });
  unevenness = ((squares / squares.sum() * counts.sum() - counts).square() / counts.max(1)).sum();
  return table;
}

// Its first side^ways cells hold the sums.
WithSquares table_of_several(const std::vector<const BinnedColumn*>& columns,
                             const WithSquares& residuals, Index side, Index stride) {
  const Index ways = length(columns), count = static_cast<Index>(whole_power(side, ways)),
              apart = count <= kMostInTwoCopies ? count : 0;
  WithSquares table = WithSquares::Zero(2, count + apart);
  constexpr Index kRun = 1024;
  std::uint16_t places[kRun];
  for (Index first = 0; first < residuals.cols(); first += kRun) {
    const Index size = std::min(kRun, residuals.cols() - first);
    for (Index k = ways - 1; k >= 0; --k) {
      const std::uint8_t* cells =
          (stride > 1 ? columns[k]->surveyed_cells : columns[k]->cells).data() + first;
      const auto scale = static_cast<std::uint16_t>(side);
      const auto cell = [=](Index i) {
        return static_cast<std::uint16_t>(static_cast<std::uint16_t>(cells[i] * scale) /
                                          BinnedColumn::kCells);
      };
      for (Index i = 0; i < size && k == ways - 1; ++i) places[i] = cell(i);
      for (Index i = 0; i < size && k < ways - 1; ++i)
        places[i] = static_cast<std::uint16_t>(places[i] * scale + cell(i));
    }
    add_to_cells(places, &residuals(0, first), size, table.data(), apart);
  }
  table.leftCols(apart) += table.rightCols(apart);
  return table;
}

}  // namespace

WithSquares with_squares(const Vector& residuals, Index stride) {
  WithSquares both(2, ceil_div(residuals.size() - stride / 2, stride));
  for (Index k = 0; k < both.cols(); ++k) {
    const double value = residuals[stride / 2 + k * stride];
    both.col(k) = Eigen::Vector2d(value, value * value);
  }
  return both;
}

Missed screen_cells(const std::vector<const BinnedColumn*>& columns, const WithSquares& residuals,
                    Index pieces, Index size, double inflation, double log_level, Index stride) {
  const Index ways = length(columns), n = residuals.cols();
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
    const auto count = static_cast<Index>(whole_power(side, ways));
    Index filled = 0;
    for (Index c = 0; c < count; ++c) {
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
      missed.excess = excess, missed.filled = cells / count;
      missed.pieces = std::max<Index>({2, 2 * pieces, side / coarser});
    }
    if (side > 2) halve(table, side, ways);
  }
  if (lines > kLinesSuffice * missed.excess && is_real(lines, 1))
    missed.excess = lines, missed.pieces = 1;
  missed.excess *= stride;
  return missed;
}

}  // namespace npmc
