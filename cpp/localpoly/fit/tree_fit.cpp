#include "localpoly/fit/tree_fit.hpp"

#include "localpoly/window/moment_solver.hpp"
#include "support/parallel.hpp"

namespace npmc {
namespace {

constexpr int raised(int base, int power) { return power ? base * raised(base, power - 1) : 1; }

template <int kColumns, int kDegree>
class TreeFit {
  // How many powers of each column, from 0 up, the kernel times the terms has: in the Gram matrix,
  // and in the products with y.
  static constexpr int kGramPowers = 3 + 2 * kDegree, kResponsePowers = 3 + kDegree;
  static constexpr int kTerms = 1 + kDegree * kColumns;
  using Point = Eigen::Array<double, kColumns, 1>;

  // Sums of count, and of count * mean, times each product of powers of t over the columns, with
  // t = (x - centre) / bandwidth. The last column's power runs fastest.
  struct Moments {
    Point centre;
    double gram[raised(kGramPowers, kColumns)], response[raised(kResponsePowers, kColumns)];
  };

  struct BandRows {
    Pack t[kColumns], count, response;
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
    if (shared.gram[0] == 0) shared.centre = centre;
    const Indices on_edge = classify(node, undecided);
    if (!inside_.empty()) {
      add_moments<kGramPowers>(shared.centre, false, shared.gram);
      add_moments<kResponsePowers>(shared.centre, true, shared.response);
    }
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

  // The distance between the moments of successive powers of a column.
  static constexpr int stride(int powers, int column) {
    return raised(powers, kColumns - 1 - column);
  }

  template <int kPowers, int kColumn = 0>
  static NPMC_INLINE void add_powers(Pack value, const Pack* t, Pack* sums) {
    if constexpr (kColumn == kColumns) {
      *sums += value;
    } else {
      NPMC_UNROLL
      for (int power = 0; power < kPowers; ++power, value *= t[kColumn])
        add_powers<kPowers, kColumn + 1>(value, t, sums + power * stride(kPowers, kColumn));
    }
  }

  template <int kPowers>
  void add_moments(const Point& centre, bool of_response, double* moments) const {
    Pack sums[raised(kPowers, kColumns)], t[kColumns];
    for (Pack& each : sums) each = 0.0;
    for (const Index node : inside_) {
      for (Index i = tree_.rows(node).first; i < tree_.rows(node).last; i += Pack::kSize) {
        for (int j = 0; j < kColumns; ++j) t[j] = scaled(i, j, centre);
        const Pack count = Pack::load(&sample_.count[i]);
        add_powers<kPowers>(of_response ? count * Pack::load(&sample_.mean[i]) : count, t, sums);
      }
    }
    for (const Pack& each : sums) *moments++ += sum(each);
  }

  // The sum of a product, over the columns, of parabolas in t with these coefficients. Moments that
  // start further on multiply it by a power of t.
  using Parabolas = Pack[kColumns][3];
  template <int kPowers, int kColumn = 0>
  static Pack weigh(const double* moments, const Parabolas& parabolas) {
    if constexpr (kColumn == kColumns) {
      return *moments;
    } else {
      Pack total = 0.0;
      NPMC_UNROLL
      for (int power = 0; power < 3; ++power) {
        const Pack part =
            weigh<kPowers, kColumn + 1>(moments + power * stride(kPowers, kColumn), parabolas);
        total = mul_add(parabolas[kColumn][power], part, total);
      }
      return total;
    }
  }

  // Sets the normal equations at a pack of points to the part that the shared rows give. The terms
  // are 1 and, at degree 1, t - at.
  static void start_from(const Moments& shared, const Pack* at, MomentSolver<kTerms>& system) {
    Parabolas kernel, bound;
    for (int j = 0; j < kColumns; ++j) {
      kernel[j][0] = mul_sub(at[j], at[j], 1.0), kernel[j][1] = at[j] + at[j], kernel[j][2] = -1.0;
      // No less than the sum of the sizes of the kernel's three parts.
      bound[j][0] = mul_add(at[j] + at[j], at[j], 1.0), bound[j][1] = 0.0, bound[j][2] = 2.0;
    }
    system.gram(0, 0) = weigh<kGramPowers>(shared.gram, kernel);
    system.response(0) = weigh<kResponsePowers>(shared.response, kernel);
    system.magnitude(0) = weigh<kGramPowers>(shared.gram, bound);
    for (int k = 1; k < kTerms; ++k) {
      const int step = stride(kGramPowers, k - 1);
      const Pack a = at[k - 1], first = weigh<kGramPowers>(shared.gram + step, kernel);
      system.gram(k, 0) = mul_sub(a, system.gram(0, 0), first);
      for (int l = 1; l <= k; ++l) {
        const Pack second =
            weigh<kGramPowers>(shared.gram + step + stride(kGramPowers, l - 1), kernel);
        system.gram(k, l) = mul_sub(a, system.gram(l, 0), mul_sub(at[l - 1], first, second));
      }
      const double* response = shared.response + stride(kResponsePowers, k - 1);
      system.response(k) = mul_sub(a, system.response(0), weigh<kResponsePowers>(response, kernel));
      system.magnitude(k) = 2.0 * mul_add(a * a, system.magnitude(0),
                                          weigh<kGramPowers>(shared.gram + 2 * step, bound));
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

  // Adds the band's part of the normal equations at a pack of points. Each point meets a pack of
  // rows at a time; as many points go together as the registers hold sums for.
  NPMC_INLINE void add_band(const Pack* at, MomentSolver<kTerms>& system) const {
    constexpr int kSums = kTerms * (kTerms + 3) / 2, kTogether = kDegree ? 1 : Pack::kSize;
    Pack totals[kSums][Pack::kSize];
    for (int lane = 0; lane < Pack::kSize; lane += kTogether) {
      Pack sums[kTogether][kSums], points[kTogether][kColumns];
      NPMC_UNROLL
      for (int p = 0; p < kTogether; ++p) {
        for (Pack& each : sums[p]) each = 0.0;
        for (int j = 0; j < kColumns; ++j) points[p][j] = at[j][lane + p];
      }
      for (Index b = 0; b < band_packs_; ++b) {
        NPMC_UNROLL
        for (int p = 0; p < kTogether; ++p) add_rows(band_[b], points[p], sums[p]);
      }
      NPMC_UNROLL
      for (int p = 0; p < kTogether; ++p) {
        NPMC_UNROLL
        for (int s = 0; s < kSums; ++s) totals[s][lane + p] = sums[p][s];
      }
    }
    for (int k = 0, s = 0; k < kTerms; ++k) {
      for (int l = 0; l <= k; ++l) system.gram(k, l) += lane_sums(totals[s++]);
      system.response(k) += lane_sums(totals[s++]);
    }
  }

  // The sums come term by term: its products with terms 0 .. k, then with y.
  static NPMC_INLINE void add_rows(const BandRows& rows, const Pack* point, Pack* sums) {
    Pack u[kColumns], kernel;
    NPMC_UNROLL
    for (int j = 0; j < kColumns; ++j) {
      u[j] = rows.t[j] - point[j];
      const Pack factor = max(mul_sub(u[j], u[j], 1.0), 0.0);
      kernel = j == 0 ? factor : kernel * factor;
    }
    if constexpr (kDegree == 0) {
      sums[0] = mul_add(kernel, rows.count, sums[0]);
      sums[1] = mul_add(kernel, rows.response, sums[1]);
    } else {
      const Pack weight = kernel * rows.count, response = kernel * rows.response;
      *sums++ += weight;
      *sums++ += response;
      NPMC_UNROLL
      for (int k = 0; k < kColumns; ++k) {
        const Pack weighted = weight * u[k];
        *sums++ += weighted;
        NPMC_UNROLL
        for (int l = 0; l <= k; ++l, ++sums) *sums = mul_add(weighted, u[l], *sums);
        *sums = mul_add(response, u[k], *sums);
        ++sums;
      }
    }
  }

  void fit_leaf(Span rows, const Point& centre, const Indices& on_edge, const Moments& shared) {
    if (sample_.size > 4096) checkpoint();
    const double in_band = gather_band(on_edge, centre);
    double values[kTreeFitLeafRows], leverages[kTreeFitLeafRows];
    for (Index i = rows.first; i < rows.last; i += Pack::kSize) {
      MomentSolver<kTerms> system;
      Pack at[kColumns], intercept[kTerms], band_magnitude = 0.0;
      for (int j = 0; j < kColumns; ++j) at[j] = scaled(i, j, shared.centre);
      start_from(shared, at, system);
      for (int j = 0; j < kColumns; ++j) {
        at[j] = scaled(i, j, centre);
        band_magnitude += (1.0 + abs(at[j])) * in_band;
      }
      add_band(at, system);
      for (int k = 0; k < kTerms; ++k) {
        system.magnitude(k) += band_magnitude * (k ? square(reaches_[k - 1]) : 1);
        intercept[k] = k ? 0.0 : 1.0;
      }
      system.factor();
      const auto [value, leverage] = system.estimate(intercept);
      system.if_trusted(value, leverage, kTrustLimit).store(values + (i - rows.first));
      leverage.store(leverages + (i - rows.first));
    }
    sink_(rows, values, leverages);
  }

  const Sample& sample_;
  const Neighbours& tree_;
  Point bandwidths_, inverses_ = bandwidths_.inverse();
  Point reaches_ = ((high(0) - low(0)) * inverses_).min(1);  // the largest |t - at| in a window
  const SweepSink& sink_;
  Indices inside_, pending_, split_;
  std::vector<BandRows> band_;
  Index band_packs_ = 0;
};

}  // namespace

void tree_fit(const Sample& sample, const Neighbours& tree, int degree, VectorView bandwidths,
              Index node, const SweepSink& sink) {
  const auto run = [&](auto&& fit) { fit.descend(node, {0}, {}); };
  if (sample.columns() == 2) {
    degree ? run(TreeFit<2, 1>(sample, tree, bandwidths, sink))
           : run(TreeFit<2, 0>(sample, tree, bandwidths, sink));
  } else {
    degree ? run(TreeFit<3, 1>(sample, tree, bandwidths, sink))
           : run(TreeFit<3, 0>(sample, tree, bandwidths, sink));
  }
}

}  // namespace npmc
