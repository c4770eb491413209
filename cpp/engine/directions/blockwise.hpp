// A tall matrix that is made a block of rows at a time, so that no memory grows with its rows.
#pragma once

#include <memory>

#include "support/bits.hpp"
#include "support/parallel.hpp"
#include "support/tall.hpp"

namespace npmc {

using Block = Eigen::Ref<Matrix>;

// A block of some dozens of columns stays in the cache.
inline constexpr Index kBlockRows = 240;

struct Blockwise {
  Index rows, count;
  // Writes up to kBlockRows rows from `first` on. Several threads may call it at once.
  std::function<void(Index first, Block block)> fill;

  static Blockwise of(Matrix matrix) {
    const auto held = std::make_shared<const Matrix>(std::move(matrix));
    return {held->rows(), held->cols(),
            [held](Index first, Block block) { block = held->middleRows(first, block.rows()); }};
  }

  Matrix block(Index first, Index size) const {
    Matrix values(size, count);
    fill(first, values);
    return values;
  }

  Matrix whole() const {
    Matrix values(rows, count);
    for (Index first = 0; first < rows; first += kBlockRows)
      fill(first, values.middleRows(first, std::min(kBlockRows, rows - first)));
    return values;
  }
};

// Calls visit(first row, rows) for each block. `nanoseconds` is a rough cost per row.
inline void for_each_block(Index rows, double nanoseconds,
                           const std::function<void(Index, Index)>& visit) {
  parallel_spans(rows, 16 * kBlockRows, nanoseconds * rows, [&](Index first, Index last) {
    for (; first < last; first += kBlockRows) visit(first, std::min(kBlockRows, last - first));
  });
}

// The same, with visit(first row, rows, sums) adding to one of at most `parts` copies of `zero`.
template <class Sums, class Visit>
Sums sum_over_blocks(Index rows, double nanoseconds, const Sums& zero, const Visit& visit,
                     Index parts = 8) {
  const Index span = kBlockRows * std::max<Index>(16, ceil_div(rows, parts * kBlockRows));
  std::vector<Sums> sums(ceil_div(rows, span), zero);
  parallel_spans(rows, span, nanoseconds * rows, [&](Index start, Index last) {
    for (Index first = start; first < last; first += kBlockRows) {
      if ((first - start) % (16 * kBlockRows) == 15 * kBlockRows) checkpoint();
      visit(first, std::min(kBlockRows, last - first), sums[start / span]);
    }
  });
  for (Index part = 1; part < length(sums); ++part) sums[0] += sums[part];
  return std::move(sums[0]);
}

}  // namespace npmc
