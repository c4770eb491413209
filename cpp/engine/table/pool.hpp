#pragma once

#include "engine/directions/product_screen.hpp"
#include "engine/table/shapes.hpp"

namespace npmc {

// The columns most likely to interact, with up to so many shapes of each side by side.
struct Pool {
  // No more columns than this are screened in triples, and so few are not ranked.
  static constexpr Index kFew = 8;

  Pool(const CanonicalTable& table, const Indices& among, const Vector& residuals, Index most,
       Index shapes) {
    // An interaction leaves its trace in the size of the residuals.
    const Vector sizes = residuals.cwiseAbs2();
    Vector weakness = Vector::Zero(length(among));
    for (Index k = 0; k < length(among) && length(among) > kFew; ++k)
      weakness[k] = -side_of(table, among[k]).sums(sizes).squaredNorm();
    std::vector<Side> sides;
    for (const Index k : stable_order(weakness)) {
      if (length(places) == most) break;
      places.push_back(among[k]);
      sides.push_back(side_of(table, among[k]));
      starts.push_back(starts.back() + sides.back().count(shapes - 1));
    }
    columns.resize(table.rows(), starts.back());
    for (Index a = 0; a < length(places); ++a)
      columns.middleCols(starts[a], width(a)) = sides[a].block(0, table.rows(), width(a));
  }

  Index width(Index a) const { return starts[a + 1] - starts[a]; }
  auto line(Index a) const { return columns.col(starts[a]); }
  Matrix scores(const Vector& residuals) const {
    return product_scores(columns, columns, residuals);
  }

  // A rough ln p of the products of a and b: of all together, or of the first alone.
  double log_p(const Matrix& scores, Index a, Index b) const {
    const auto block = scores.block(starts[a], starts[b], width(a), width(b));
    return std::min(screened_log_p(block), screened_log_p(block.topLeftCorner(1, 1)));
  }

  Indices places, starts{0};
  Matrix columns;
};

}  // namespace npmc
