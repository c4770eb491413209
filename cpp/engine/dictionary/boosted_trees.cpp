#include "engine/dictionary/boosted_trees.hpp"

#include "engine/directions/blockwise.hpp"

namespace npmc {
namespace {

// A tree is grown on at most so many rows, and on half of the columns if that leaves the second.
constexpr Index kGrowingRows = 16384, kFewestColumns = 4;
// With so many rows to a leaf, all the trees together take about a tenth of any direction.
constexpr Index kRowsPerLeaf = 250, kTrees = 32;
constexpr Index kFewestLevels = 3, kMostLevels = 6, kFewestInLeaf = 5;
// The c of a leaf's shrinkage, and the share of the step that is taken.
constexpr double kChanceLeaf = 3, kLearningRate = 0.8;

constexpr Index kCells = BinnedColumn::kCells;

// The children of node k are 2k and 2k + 1, and the root is 1.
struct Split {
  Index column = 0, last = kCells;  // the last cell that goes left
  double gain = 0;
};

using Cells = std::vector<const std::uint8_t*>;
// Per cell and node: the sum of the residuals, and their count.
using Histogram = Eigen::Matrix2Xd;

void improve(Split& best, Index column, const Eigen::Ref<const Histogram>& cells) {
  const Eigen::Vector2d all = cells.rowwise().sum();
  Eigen::Vector2d left(0, 0);
  for (Index c = 0; c < kCells; ++c) {
    left += cells.col(c);
    const double right = all[1] - left[1];
    if (right < kFewestInLeaf) return;
    const double excess = square(left[0] * all[1] - all[0] * left[1]),
                 spread = left[1] * right * all[1];
    // Columns that split the rows alike must not be told apart by rounding.
    if (excess > (1 + 1e-6) * best.gain * spread && left[1] >= kFewestInLeaf)
      best = {column, c, excess / spread};
  }
}

void descend(const std::vector<Split>& splits, const Cells& cells, Index first, Index count,
             std::uint8_t* nodes) {
  const std::uint8_t* columns[1 << kMostLevels];
  int lasts[1 << kMostLevels];
  for (Index k = 0; k < length(splits); ++k)
    columns[k] = cells[splits[k].column] + first, lasts[k] = static_cast<int>(splits[k].last);
  for (Index i = 0; i < count; ++i) {
    const int node = nodes[i];
    nodes[i] = static_cast<std::uint8_t>(2 * node + (columns[node][i] > lasts[node]));
  }
}

// On the rows first, first + stride, ...
std::vector<Split> grow_tree(const Cells& all, const Vector& residuals, Index first, Index stride,
                             Index levels) {
  const Index m = ceil_div(residuals.size() - first, stride);
  std::vector<std::uint8_t> held(m * all.size()), nodes(m, 1);
  Cells cells;
  for (Index j = 0; j < length(all); ++j) {
    cells.push_back(&held[j * m]);
    for (Index i = 0; i < m; ++i) held[j * m + i] = all[j][first + i * stride];
  }
  std::vector<Split> splits(Index{1} << levels);
  std::vector<Histogram> tables(all.size());
  std::vector<int> rows(m), starts(m);
  Histogram values = Histogram::Ones(2, m);
  for (Index width = 1; width < length(splits); width *= 2) {
    // Only the smaller child of each node is counted. The other has what that leaves.
    Indices sizes(2 * width), is_counted(2 * width);
    for (const std::uint8_t node : nodes) ++sizes[node];
    for (Index k = width; k < 2 * width; ++k)
      is_counted[k] = k == 1 || 2 * sizes[k] + k % 2 <= 2 * sizes[k ^ 1];
    Index count = 0;
    for (Index i = 0; i < m; ++i) {
      rows[count] = static_cast<int>(i), starts[count] = (nodes[i] - width) * kCells;
      values(0, count) = residuals[first + i * stride];
      count += is_counted[nodes[i]];
    }
    for (Index j = 0; j < length(cells); ++j) {
      Histogram table = Histogram::Zero(2, kCells * width);
      for (Index k = 0; k < count; ++k) table.col(starts[k] + cells[j][rows[k]]) += values.col(k);
      for (Index k = 0; k < width; ++k) {
        if (!is_counted[width + k])
          table.middleCols(kCells * k, kCells) = tables[j].middleCols(kCells * (k / 2), kCells) -
                                                 table.middleCols(kCells * (k ^ 1), kCells);
        improve(splits[width + k], j, table.middleCols(kCells * k, kCells));
      }
      tables[j] = std::move(table);
    }
    if (2 * width < length(splits)) descend(splits, cells, 0, m, nodes.data());
  }
  return splits;
}

Cells columns_for_tree(const std::vector<const BinnedColumn*>& columns, Index tree) {
  Cells cells;
  Index wanted = std::max(kFewestColumns, ceil_div(length(columns), 2));
  for (Index j = 0; j < length(columns); ++j) {
    const auto left = static_cast<std::uint64_t>(length(columns) - j);
    if (static_cast<Index>(scattered_bits(tree * length(columns) + j) % left) < wanted)
      cells.push_back(columns[j]->cells.data()), --wanted;
  }
  return cells;
}

}  // namespace

Vector boosted_fit(const std::vector<const BinnedColumn*>& columns, const Vector& residuals) {
  const Index n = residuals.size(), stride = ceil_div(n, kGrowingRows);
  Index levels = 0;
  while (levels < kMostLevels && (kRowsPerLeaf << (levels + 1)) <= n) ++levels;
  Vector left = residuals;
  std::vector<std::uint8_t> leaves(n);
  for (Index tree = 0; tree < kTrees && levels >= kFewestLevels; ++tree) {
    checkpoint();
    const Cells cells = columns_for_tree(columns, tree);
    const std::vector<Split> splits = grow_tree(cells, left, tree % stride, stride, levels);
    const auto add = [&](Index first, Index size, Histogram& sums) {
      std::fill_n(&leaves[first], size, 1);
      for (Index level = 0; level < levels; ++level)
        descend(splits, cells, first, size, &leaves[first]);
      for (Index i = first; i < first + size; ++i)
        sums.col(leaves[i]) += Eigen::Vector2d(left[i], 1);
    };
    const Histogram sums =
        sum_over_blocks(n, 2.0 * levels, Histogram(Histogram::Zero(2, 2 * length(splits))), add);
    const double chance = kChanceLeaf * left.squaredNorm() / n;
    Vector steps = Vector::Zero(sums.cols());
    for (Index k = 0; k < sums.cols(); ++k) {
      const double excess = square(sums(0, k)) - chance * sums(1, k);
      if (excess > 0) steps[k] = kLearningRate * excess / (sums(0, k) * sums(1, k));
    }
    for (Index i = 0; i < n; ++i) left[i] -= steps[leaves[i]];
  }
  return residuals - left;
}

}  // namespace npmc
