#include "support/label_free_order.hpp"

#include "support/bits.hpp"
#include "support/parallel.hpp"
#include "support/sort.hpp"

namespace npmc {

// Each round tells apart rows that differ one step further away: in a row that shares a value.
constexpr int kRefinements = 4;

Indices label_free_order(const std::vector<Attribute>& columns) {
  const Index n = columns[0].values.size();
  std::vector<RowRuns> runs(columns.size());
  parallel_for(length(columns), 50.0 * n * length(columns),
               [&](Index j) { runs[j] = sort_rows(columns[j].values); });
  // Sums wrap around, so the order of their terms plays no part.
  std::vector<std::uint64_t> colours(n), of_columns(columns.size()), of_values;
  for (int round = 0; round < kRefinements; ++round) {
    std::vector<std::uint64_t> next = colours;
    for (Index j = 0; j < length(columns); ++j) {
      checkpoint();
      const auto& [order, starts] = runs[j];
      std::uint64_t of_column = columns[j].role;
      of_values.clear();
      for (Index k = 0; k < runs[j].count(); ++k) {
        std::uint64_t own = columns[j].is_label ? 0 : 1 + std::abs(starts[k] + starts[k + 1] - n);
        for (Index i = starts[k]; i < starts[k + 1]; ++i) own += scattered_bits(colours[order[i]]);
        of_column += of_values.emplace_back(scattered_bits(own));
      }
      of_columns[j] = of_column = scattered_bits(of_column);
      for (Index k = 0; k < runs[j].count(); ++k) {
        const std::uint64_t own = scattered_bits(of_values[k] + of_column);
        for (Index i = starts[k]; i < starts[k + 1]; ++i) next[order[i]] += own;
      }
    }
    colours = std::move(next);
  }
  // Rows at mirrored ranks of a column may still have one colour. The colours now give the column
  // a direction, which tells them apart.
  std::vector<std::uint64_t> sides(n);
  for (Index j = 0; j < length(columns); ++j) {
    if (columns[j].is_label) continue;
    const Indices ranks = doubled_ranks(runs[j]);
    std::uint64_t rise = 0;
    for (Index i = 0; i < n; ++i) rise += (ranks[i] + 1 - n) * scattered_bits(colours[i]);
    const Index direction = rise == 0 ? 0 : rise >> 63 ? -1 : 1;
    for (Index i = 0; i < n; ++i)
      sides[i] += scattered_bits(of_columns[j] + direction * (ranks[i] + 1 - n));
  }
  // Interchangeable rows stay together by their labels, the coarsest first. Then it does not matter
  // which of two interchangeable labels is the smaller.
  Indices labelled;
  for (Index j = 0; j < length(columns); ++j) {
    if (columns[j].is_label) labelled.push_back(j);
  }
  std::sort(labelled.begin(), labelled.end(), [&](Index a, Index b) {
    return std::pair(runs[a].count(), of_columns[a]) < std::pair(runs[b].count(), of_columns[b]);
  });
  Matrix keys(n, 2 + length(labelled));
  for (Index i = 0; i < n; ++i)
    keys.row(i).head(2) << static_cast<double>(colours[i] >> 11),
        static_cast<double>(sides[i] >> 11);
  for (Index k = 0; k < length(labelled); ++k) keys.col(2 + k) = columns[labelled[k]].values;
  return widened(sort_rows(keys).order);
}

}  // namespace npmc
