// A column binned once, to small integers, and the bases along it that the bins give (Wood, Li,
// Shaddick and Augustin, 2017). A basis is of hat functions: a row has two entries, which keep its
// place within its bin, so no line and no product of lines is lost to the binning.
#pragma once

#include <cstdint>
#include <memory>

#include "support/lazy.hpp"
#include "support/types.hpp"

namespace npmc {

class BinnedColumn;

// A survey reads the middle one of every so many rows. It keeps enough to find a strong
// interaction. The rows are in the order of y, so runs of them would be no fair sample.
inline Index survey_stride(Index rows) { return std::max<Index>(1, rows / 24'000); }

// A basis along one column.
struct Margin {
  enum Form { kLine, kHats, kLevels };

  const BinnedColumn* column;
  std::uint64_t id;  // never repeats
  Form form;
  Index size;  // functions
  // For hats: where each piece starts, the inverse of its width, and each bin's piece. Those of all
  // the axes in a pass must fit the nearest cache together.
  struct Piece {
    double start, scale;
  };
  std::vector<Piece> pieces{};
  std::vector<std::uint16_t> piece_of{};
  // On a short table, each row's piece and its share of the upper hat are worked out once.
  struct Located {
    std::vector<std::uint16_t> pieces;
    std::vector<double> shares;
  };
  std::unique_ptr<const Lazy<Located>> located{};

  Index entries() const { return form == kHats ? 2 : 1; }
};

class BinnedColumn {
 public:
  // The cells of the screen for interactions.
  static constexpr Index kCells = 64;

  // The knots ascend from the least value to the greatest. The values must outlive it.
  BinnedColumn(VectorView column, Vector knots);
  // Of values that it keeps, with about so many knots.
  BinnedColumn(Vector kept, Index knot_count);
  BinnedColumn(const BinnedColumn&) = delete;

  // With so many pieces, rounded up to a power of 2, or else the most. One piece is a line. Where
  // every value is a knot, enough pieces give a function for each.
  const Margin& axis(Index pieces) const;
  const Margin& finest() const { return axes_.back(); }
  Index bin_count() const { return knots_.size(); }

  const double* values;
  double mean, scale;                        // that standardise them
  std::vector<std::uint16_t> bins;           // per row: the last knot at or below its value
  std::vector<std::uint8_t> cells;           // per row: its bin, on a scale of kCells
  std::vector<std::uint8_t> surveyed_cells;  // those of a survey's rows
  Vector counts, sums;  // per bin: of its rows, and of their standardised values
  double clumping = 0;  // within clusters

 private:
  void bin(VectorView column);

  Vector kept_, knots_;
  std::vector<Margin> axes_;  // of 1, 2, 4, ... pieces
};

}  // namespace npmc
