// A distribution sort: buckets of equal width in value, then insertion. On smooth data it takes
// linear time and mispredicts few branches; crowded buckets recurse and end in a merge sort.
#include "support/sort.hpp"

#include <memory>
#include <stdexcept>

#include "support/parallel.hpp"

namespace npmc {
namespace {

struct Entry {
  double value;
  Index row;
};

constexpr Index kInsertionSize = 24;
constexpr Index kCachedSize = 8192;
constexpr Index kCoarseBuckets = 512;
constexpr int kMaxDepth = 8;

void insertion_sort(Entry* entries, Index count) {
  for (Index i = 1; i < count; ++i) {
    const Entry entry = entries[i];
    Index j = i;
    for (; j > 0 && entries[j - 1].value > entry.value; --j) entries[j] = entries[j - 1];
    entries[j] = entry;
  }
}

void sort_entries(Entry* entries, Entry* scratch, Index count, int depth) {
  if (count <= kInsertionSize) return insertion_sort(entries, count);
  double low = entries[0].value, high = low;
  for (Index i = 1; i < count; ++i) {
    low = std::min(low, entries[i].value);
    high = std::max(high, entries[i].value);
  }
  if (low == high) return;
  const Index buckets = count <= kCachedSize ? 2 * count : kCoarseBuckets;
  const double scale = (buckets - 0.5) / (high - low);
  if (depth == kMaxDepth || !std::isnormal(scale)) {
    return std::stable_sort(entries, entries + count,
                            [](const Entry& a, const Entry& b) { return a.value < b.value; });
  }

  const auto bucket = [&](const Entry& entry) {
    return static_cast<Index>((entry.value - low) * scale);
  };
  Indices cursor(buckets, 0);
  for (Index i = 0; i < count; ++i) ++cursor[bucket(entries[i])];
  std::vector<std::pair<Index, Index>> crowded;
  for (Index b = 0, start = 0; b < buckets; ++b) {
    const Index size = cursor[b];
    if (size > kInsertionSize) crowded.emplace_back(start, size);
    cursor[b] = start;
    start += size;
  }
  for (Index i = 0; i < count; ++i) scratch[cursor[bucket(entries[i])]++] = entries[i];
  parallel_for(length(crowded), 15.0 * count, [&](Index k) {
    const auto [start, size] = crowded[k];
    sort_entries(scratch + start, entries + start, size, depth + 1);
  });
  insertion_sort(scratch, count);
  std::copy_n(scratch, count, entries);
}

// Sorts entries by one column, and appends to `starts` the runs of rows equal from there on.
void sort_from_column(MatrixView x, Index column, Entry* entries, Entry* scratch, Index first,
                      Index last, Rows& starts) {
  for (; column < x.cols(); ++column) {
    for (Index i = first; i < last; ++i) entries[i].value = x(entries[i].row, column);
    sort_entries(entries + first, scratch + first, last - first, 0);
    if (entries[first].value != entries[last - 1].value) break;
  }
  if (column == x.cols()) return starts.push_back(first);
  for (Index start = first, end; start < last; start = end) {
    for (end = start + 1; end < last && entries[end].value == entries[start].value;) ++end;
    if (end - start == 1 || column + 1 == x.cols()) {
      starts.push_back(start);
    } else {
      sort_from_column(x, column + 1, entries, scratch, start, end, starts);
    }
  }
}

template <class Numbers>
Numbers rows_of(const Entry* entries, Index count) {
  Numbers rows(count);
  for (Index i = 0; i < count; ++i) rows[i] = entries[i].row;
  return rows;
}

}  // namespace

Indices stable_order(VectorView values) {
  const Index n = values.size();
  const std::unique_ptr<Entry[]> entries(new Entry[2 * n]);
  for (Index i = 0; i < n; ++i) entries[i] = {values[i], i};
  sort_entries(entries.get(), entries.get() + n, n, 0);
  return rows_of<Indices>(entries.get(), n);
}

RowRuns sort_rows(MatrixView x) {
  const Index n = x.rows();
  if (n > std::numeric_limits<Rows::value_type>::max())
    throw std::length_error("a table in memory can have at most 2,147,483,647 rows");
  const std::unique_ptr<Entry[]> entries(new Entry[2 * n]);
  for (Index i = 0; i < n; ++i) entries[i].row = i;
  RowRuns runs;
  runs.starts.reserve(n + 1);
  if (n > 0) sort_from_column(x, 0, entries.get(), entries.get() + n, 0, n, runs.starts);
  runs.starts.push_back(n);
  runs.starts.shrink_to_fit();
  runs.order = rows_of<Rows>(entries.get(), n);
  return runs;
}

Indices doubled_ranks(const RowRuns& runs) {
  Indices ranks(runs.order.size());
  for (Index k = 0; k < runs.count(); ++k) {
    const Index first = runs.starts[k], last = runs.starts[k + 1];
    for (Index i = first; i < last; ++i) ranks[runs.order[i]] = first + last - 1;
  }
  return ranks;
}

}  // namespace npmc
