#include "localpoly/fit/tree_fit.hpp"

#include "support/parallel.hpp"

namespace npmc {
namespace {

template <int kColumns>
class TreeFit {
  static constexpr int kMoments = kColumns == 2 ? 9 : 27;
  using Point = Eigen::Array<double, kColumns, 1>;

  // Sums of count, and of count * mean, times each product of t^0, t^1 or t^2 over the columns,
  // with t = (x - centre) / bandwidth. The last column's power runs fastest.
  struct Moments {
    Point centre;
    double sums[2][kMoments];
  };

 public:
  TreeFit(const Sample& sample, const Neighbours& tree, VectorView bandwidths,
          const SweepSink& sink)
      : sample_(sample), tree_(tree), bandwidths_(bandwidths), sink_(sink) {}

  // Fits at the rows beneath `node`. Their windows hold the rows in `shared`, and some of those
  // beneath `undecided`.
  void descend(Index node, const Indices& undecided, Moments shared) {
    const Point centre = (low(node) + high(node)) / 2;
    // The first node to share a row is at most two bandwidths wide, which bounds t.
    if (shared.sums[0][0] == 0) shared.centre = centre;
    const Indices on_edge = classify(node, undecided);
    add_moments(shared);
    if (tree_.is_leaf(node)) return fit_leaf(tree_.rows(node), centre, on_edge, shared);
    for (const Index child : tree_.children(node)) descend(child, on_edge, shared);
  }

 private:
  Point low(Index node) const { return Point(tree_.low(node)); }
  Point high(Index node) const { return Point(tree_.high(node)); }
  Index size(Index node) const { return tree_.rows(node).last - tree_.rows(node).first; }

  NPMC_INLINE Pack scaled(Index row, int column, const Point& centre) const {
    return (Pack::load(&sample_.x(row, column)) - centre[column]) * inverses_[column];
  }

  // Splits `undecided` into the nodes that every window of `node` holds, which go to inside_, and
  // those that some may hold, which are returned. Each node is written to all the lists and counted
  // in one, to avoid unpredictable branches.
  Indices classify(Index node, const Indices& undecided) {
    const Point from = low(node), to = high(node);
    const Index largest_kept = tree_.is_leaf(node) ? kTreeFitLeafRows : size(node);
    Indices on_edge;
    inside_.clear();
    for (pending_ = undecided; !pending_.empty(); pending_.swap(split_)) {
      Index edges = length(on_edge), insides = length(inside_), splits = 0;
      on_edge.resize(edges + pending_.size());
      inside_.resize(insides + pending_.size());
      split_.resize(2 * pending_.size());
      for (const Index other : pending_) {
        bool apart = false, inside = true;
        NPMC_UNROLL
        for (int j = 0; j < kColumns; ++j) {
          const double above = tree_.low(other)[j] - to[j], below = from[j] - tree_.high(other)[j];
          apart |= std::max(above, below) >= bandwidths_[j];
          inside &= std::min(above, below) >= -bandwidths_[j];
        }
        const bool crosses = !apart & !inside, large = size(other) > largest_kept;
        inside_[insides] = on_edge[edges] = split_[splits] = other;
        insides += inside;
        edges += crosses & !large;
        splits += crosses & large;
      }
      on_edge.resize(edges);
      inside_.resize(insides);
      split_.resize(2 * splits);
      for (Index k = 0; k < splits; ++k) {
        const auto [left, right] = tree_.children(split_[k]);
        split_[k] = left;
        split_[splits + k] = right;
      }
    }
    return on_edge;
  }

  template <int kColumn = 0>
  static NPMC_INLINE void add_powers(Pack value, const Pack* t, Pack* sums, int stride = kMoments) {
    if constexpr (kColumn == kColumns) {
      *sums += value;
    } else {
      NPMC_UNROLL
      for (int power = 0; power < 3; ++power, value *= t[kColumn])
        add_powers<kColumn + 1>(value, t, sums + power * (stride / 3), stride / 3);
    }
  }

  void add_moments(Moments& shared) const {
    if (inside_.empty()) return;
    Pack sums[2][kMoments], t[kColumns];
    for (auto& kind : sums) std::fill_n(kind, kMoments, 0.0);
    for (const Index node : inside_) {
      for (Index i = tree_.rows(node).first; i < tree_.rows(node).last; i += Pack::kSize) {
        for (int j = 0; j < kColumns; ++j) t[j] = scaled(i, j, shared.centre);
        const Pack count = Pack::load(&sample_.count[i]);
        add_powers(count, t, sums[0]);
        add_powers(count * Pack::load(&sample_.mean[i]), t, sums[1]);
      }
    }
    for (int kind = 0; kind < 2; ++kind) {
      for (int k = 0; k < kMoments; ++k) shared.sums[kind][k] += sum(sums[kind][k]);
    }
  }

  // Turns moments into the kernel-weighted sum at points whose t is `at`.
  template <int kColumn = 0>
  static NPMC_INLINE Pack weigh(const double* sums, const Pack* at, int stride = kMoments) {
    if constexpr (kColumn == kColumns) {
      return *sums;
    } else {
      const auto part = [&](int power) {
        return weigh<kColumn + 1>(sums + power * (stride / 3), at, stride / 3);
      };
      const Pack a = at[kColumn];
      return mul_add(mul_sub(a, a, 1.0), part(0), mul_add(a + a, part(1), -part(2)));
    }
  }

  // Copies the rows of `nodes` to band_, and returns how many observations they hold.
  double gather_band(const Indices& nodes, const Point& centre) {
    Index packs = 0;
    for (const Index node : nodes) packs += ceil_div(size(node), Pack::kSize);
    if (length(band_) < packs) band_.resize(2 * packs);
    band_packs_ = packs;
    BandRows* out = band_.data();
    Pack observations = 0.0;
    for (const Index node : nodes) {
      const Span rows = tree_.rows(node);
      for (Index i = rows.first; i < rows.last; i += Pack::kSize, ++out) {
        for (int j = 0; j < kColumns; ++j) out->t[j] = scaled(i, j, centre);
        observations += out->count = Pack::load(&sample_.count[i]);
        out->response = out->count * Pack::load(&sample_.mean[i]);
      }
    }
    return sum(observations);
  }

  // Adds the band's weights, and its weighted responses, at a pack of points.
  NPMC_INLINE void add_band(const Pack* at, Pack& weight, Pack& response) const {
    Pack weights[Pack::kSize], responses[Pack::kSize], points[Pack::kSize][kColumns];
    NPMC_UNROLL
    for (int lane = 0; lane < Pack::kSize; ++lane) {
      weights[lane] = responses[lane] = 0.0;
      for (int j = 0; j < kColumns; ++j) points[lane][j] = at[j][lane];
    }
    for (Index k = 0; k < band_packs_; ++k) {
      const BandRows& rows = band_[k];
      NPMC_UNROLL
      for (int lane = 0; lane < Pack::kSize; ++lane) {
        Pack product;
        NPMC_UNROLL
        for (int j = 0; j < kColumns; ++j) {
          const Pack u = rows.t[j] - points[lane][j], factor = max(mul_sub(u, u, 1.0), 0.0);
          product = j == 0 ? factor : product * factor;
        }
        weights[lane] = mul_add(product, rows.count, weights[lane]);
        responses[lane] = mul_add(product, rows.response, responses[lane]);
      }
    }
    weight += lane_sums(weights);
    response += lane_sums(responses);
  }

  void fit_leaf(Span rows, const Point& centre, const Indices& on_edge, const Moments& shared) {
    if (sample_.size > 4096) checkpoint();
    const double in_band = gather_band(on_edge, centre);
    double values[kTreeFitLeafRows], leverages[kTreeFitLeafRows];
    for (Index i = rows.first; i < rows.last; i += Pack::kSize) {
      // The weights' errors add up to about epsilon times `magnitude`.
      Pack at[kColumns], magnitude = (1 << 3 * kColumns) * shared.sums[0][0];
      for (int j = 0; j < kColumns; ++j) at[j] = scaled(i, j, shared.centre);
      Pack weight = weigh(shared.sums[0], at), response = weigh(shared.sums[1], at);
      for (int j = 0; j < kColumns; ++j) {
        at[j] = scaled(i, j, centre);
        magnitude += (1.0 + abs(at[j])) * in_band;
      }
      add_band(at, weight, response);
      select(magnitude < kTrustLimit * weight, response / weight, kNaN)
          .store(values + (i - rows.first));
      (1.0 / weight).store(leverages + (i - rows.first));
    }
    sink_(rows, values, leverages);
  }

  struct BandRows {
    Pack t[kColumns], count, response;
  };

  const Sample& sample_;
  const Neighbours& tree_;
  Point bandwidths_, inverses_ = bandwidths_.inverse();
  const SweepSink& sink_;
  Indices inside_, pending_, split_;
  std::vector<BandRows> band_;
  Index band_packs_ = 0;
};

}  // namespace

void tree_fit(const Sample& sample, const Neighbours& tree, VectorView bandwidths, Index node,
              const SweepSink& sink) {
  if (sample.columns() == 2)
    return TreeFit<2>(sample, tree, bandwidths, sink).descend(node, {0}, {});
  TreeFit<3>(sample, tree, bandwidths, sink).descend(node, {0}, {});
}

}  // namespace npmc
