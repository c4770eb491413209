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
  bool is_left_larger = true;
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
      best = {column, c, excess / spread, left[1] > right};
  }
}

// The splits so far, laid out for the way down.
class Tree {
 public:
  Tree(const std::vector<Split>& splits, const Cells& cells) {
    for (Index k = 0; k < length(splits); ++k)
      columns_[k] = cells[splits[k].column], lasts_[k] = static_cast<unsigned>(splits[k].last);
  }

  unsigned child(unsigned node, Index row) const {
    return 2 * node + (columns_[node][row] > lasts_[node]);
  }

  // Of some rows, several at a time, since each step waits for the one before.
  void find_leaves(Index first, Index end, Index levels, std::uint8_t* leaves) const {
    constexpr int kAtOnce = 8;
    for (; first + kAtOnce <= end; first += kAtOnce) {
      unsigned nodes[kAtOnce];
      NPMC_UNROLL
      for (int k = 0; k < kAtOnce; ++k) nodes[k] = child(1, first + k);
      for (Index level = 1; level < levels; ++level) {
        NPMC_UNROLL
        for (int k = 0; k < kAtOnce; ++k) nodes[k] = child(nodes[k], first + k);
      }
      NPMC_UNROLL
      for (int k = 0; k < kAtOnce; ++k) leaves[first + k] = static_cast<std::uint8_t>(nodes[k]);
    }
    for (; first < end; ++first) {
      unsigned node = 1;
      for (Index level = 0; level < levels; ++level) node = child(node, first);
      leaves[first] = static_cast<std::uint8_t>(node);
    }
  }

 private:
  const std::uint8_t* columns_[1 << kMostLevels];
  unsigned lasts_[1 << kMostLevels];
};

// On the rows first, first + stride, ...
std::vector<Split> grow_tree(const Cells& all, const Vector& residuals, Index first, Index stride,
                             Index levels) {
  const Index m = ceil_div(residuals.size() - first, stride);
  // Not bytes, which the compiler must take to overlap everything.
  std::vector<std::uint16_t> nodes(m, 1);
  std::vector<std::uint8_t> held(m * all.size());
  Cells cells;
  for (Index j = 0; j < length(all); ++j) {
    const std::uint8_t* from = all[j] + first;
    std::uint8_t* to = &held[j * m];
    for (Index i = 0; i < m; ++i) to[i] = from[i * stride];
    cells.push_back(to);
  }
  Vector own(m);
  for (Index i = 0; i < m; ++i) own[i] = residuals[first + i * stride];
  std::vector<Split> splits(Index{1} << levels);
  Histogram above;
  std::vector<int> rows(m);
  for (Index width = 1; width < length(splits); width *= 2) {
    // Only the smaller child of each node is counted. The other has what that leaves.
    Indices is_counted(2 * width);
    for (Index k = width; k < 2 * width; ++k)
      is_counted[k] = k == 1 || splits[k / 2].is_left_larger == (k % 2 == 1);
    const Tree so_far(splits, cells);
    Index count = 0;
    for (Index i = 0; i < m; ++i) {
      const unsigned node = width > 1 ? so_far.child(nodes[i], i) : 1;
      nodes[i] = static_cast<std::uint16_t>(node);
      rows[count] = static_cast<int>(i);
      count += is_counted[node];
    }
    // By node, column and cell. Neighbouring rows often share a cell, so the columns go innermost.
    const Index columns = length(cells), span = columns * kCells;
    Histogram table = Histogram::Zero(2, width * span);
    for (Index k = 0; k < count; ++k) {
      const Eigen::Vector2d value(own[rows[k]], 1);
      double* to = &table(0, (nodes[rows[k]] - width) * span);
      const std::uint8_t* cell = &held[rows[k]];
      for (Index j = 0; j < columns; ++j, to += 2 * kCells, cell += m)
        Eigen::Vector2d::Map(to + 2 * *cell) += value;
    }
    for (Index k = 0; k < width; ++k) {
      if (!is_counted[width + k])
        table.middleCols(k * span, span) =
            above.middleCols(k / 2 * span, span) - table.middleCols((k ^ 1) * span, span);
      for (Index j = 0; j < columns; ++j)
        improve(splits[width + k], j, table.middleCols(k * span + j * kCells, kCells));
    }
    above = std::move(table);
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
    const Tree whole(splits, cells);
    // Four copies of the sums, so that a row need not wait for its neighbours in the same leaf.
    const auto add = [&](Index first, Index size, Histogram& copies) {
      std::uint8_t* const leaf = leaves.data();
      whole.find_leaves(first, first + size, levels, leaf);
      double* const to = copies.data();
      const double* const from = left.data();
      for (Index i = first; i < first + size; ++i)
        Eigen::Vector2d::Map(to + 8 * leaf[i] + 2 * (i & 3)) += Eigen::Vector2d(from[i], 1);
    };
    const Histogram copies =
        sum_over_blocks(n, 1.0 * levels, Histogram(Histogram::Zero(2, 8 * length(splits))), add);
    Histogram sums = Histogram::Zero(2, 2 * length(splits));
    for (Index k = 0; k < copies.cols(); ++k) sums.col(k / 4) += copies.col(k);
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
