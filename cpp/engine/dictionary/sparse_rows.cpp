#include "engine/dictionary/sparse_rows.hpp"

#include "support/turn.hpp"

namespace npmc {
namespace {

// So many packs of one row stay in registers.
constexpr int kRowPacks = 8;

// Calls visit(packs, first) for runs of whole packs that cover `count` values.
template <int kPacks = kRowPacks, class Visit>
void in_runs(Index count, const Visit& visit, Index first = 0) {
  for (; count - first >= kPacks * Pack::kSize; first += kPacks * Pack::kSize)
    visit(std::integral_constant<int, kPacks>(), first);
  if constexpr (kPacks > 1) in_runs<kPacks - 1>(count, visit, first);
}

using Two = Eigen::Vector2d;
template <int kWidth>
using Run = Eigen::Map<Eigen::Matrix<double, kWidth, 1>>;
template <int kWidth>
using Runs = SparseRows::Runs<kWidth>;

// An axis from some row on.
class AxisRows {
 public:
  AxisRows(const Margin& axis, Index first)
      : values_(axis.column->values + first),
        bins_(axis.column->bins.data() + first),
        piece_of_(axis.piece_of.data()),
        pieces_(axis.pieces.data()),
        mean_(axis.column->mean),
        scale_(axis.column->scale) {}

  double line(Index i) const { return (values_[i] - mean_) * scale_; }
  int level(Index i) const { return bins_[i]; }
  int piece(Index i) const { return piece_of_[bins_[i]]; }
  // Of the upper hat.
  double share(Index i, int j) const { return (values_[i] - pieces_[j].start) * pieces_[j].scale; }

 private:
  const double* values_;
  const std::uint16_t *bins_, *piece_of_;
  const Margin::Piece* pieces_;
  double mean_, scale_;
};

// Calls visit(i, piece, share) for each of some rows of hats, in a loop that can be vectorised if
// they are located.
template <class Visit>
NPMC_INLINE void for_hats(const Margin& axis, Index first, Index rows, const Visit& visit) {
  const auto locate = [&axis](Index from, Index count, const auto& take) {
    const AxisRows own(axis, from);
    for (Index i = 0; i < count; ++i) take(i, own.piece(i), own.share(i, own.piece(i)));
  };
  if (!axis.located) return locate(first, rows, visit);
  const Margin::Located& located = axis.located->get([&] {
    const Index n = length(axis.column->bins);
    Margin::Located all{std::vector<std::uint16_t>(n), std::vector<double>(n)};
    locate(0, n, [&](Index i, int piece, double share) {
      all.pieces[i] = static_cast<std::uint16_t>(piece), all.shares[i] = share;
    });
    return all;
  });
  const std::uint16_t* const pieces = located.pieces.data() + first;
  const double* const shares = located.shares.data() + first;
  for (Index i = 0; i < rows; ++i) visit(i, pieces[i], shares[i]);
}

// Of a line, of levels, or without an axis of the constant.
void start_singles(int* where, double* weights, const Margin* axis, Index first, Index rows,
                   int offset) {
  if (!axis || axis->form == Margin::kLine) std::fill_n(where, rows, offset);
  if (!axis || axis->form == Margin::kLevels) std::fill_n(weights, rows, 1.0);
  if (!axis) return;
  const AxisRows own(*axis, first);
  if (axis->form == Margin::kLine) {
    for (Index i = 0; i < rows; ++i) weights[i] = own.line(i);
  } else {
    for (Index i = 0; i < rows; ++i) where[i] = offset + own.level(i);
  }
}

// Multiplies a term's slots so far by one more axis. Hats double them.
template <int kWidth>
void multiply(Runs<kWidth>& term, const Margin& axis, Index first, Index rows, int stride) {
  const AxisRows own(axis, first);
  const Index beyond = term.slots * rows;
  for (Index slot = 0; slot < term.slots; ++slot) {
    int* const where = term.where + slot * rows;
    double* const weights = term.weights + kWidth * slot * rows;
    if (axis.form == Margin::kLine) {
      for (Index i = 0; i < rows; ++i) {
        const double factor = own.line(i);
        for (int k = 0; k < kWidth; ++k) weights[kWidth * i + k] *= factor;
      }
    } else if (axis.form == Margin::kLevels) {
      for (Index i = 0; i < rows; ++i) where[i] += stride * own.level(i);
    } else {
      int* const upper_where = where + beyond;
      double* const upper = weights + kWidth * beyond;
      for_hats(axis, first, rows, [=](Index i, int piece, double share) {
        where[i] += stride * piece, upper_where[i] = where[i] + stride;
        NPMC_UNROLL
        for (int k = 0; k < kWidth; ++k) {
          const double whole = weights[kWidth * i + k];
          upper[kWidth * i + k] = whole * share, weights[kWidth * i + k] = whole - whole * share;
        }
      });
    }
  }
  term.slots *= axis.entries();
}

template <int kWidth>
void scale_slots(const Runs<kWidth>& term, const double* roots, Index rows) {
  for (Index slot = 0; roots && slot < term.slots; ++slot) {
    for (Index i = 0; i < rows; ++i)
      Run<kWidth>(term.weights + kWidth * (slot * rows + i)) *= roots[i];
  }
}

// Calls visit(function, weight) for each entry of row i.
template <int kWidth, class Visit>
NPMC_INLINE void for_entries(const Runs<kWidth>& runs, Index rows, Index i, const Visit& visit) {
  for (Index e = i, end = rows * runs.slots; e < end; e += rows) {
    const Index function = runs.where[e];
    NPMC_UNROLL
    for (int k = 0; k < kWidth; ++k) visit(function + k, runs.weights[kWidth * e + k]);
  }
}

// Row by row, so that the sums are the same either way round.
template <int kSlots, int kWidth>
void add_term_products(const Runs<2> pairs, const Runs<1> singles, const Runs<kWidth> term,
                       Index rows, double* sums, Index height) {
  constexpr int kEntries = kSlots * kWidth;
  for (Index i = 0; i < rows; ++i) {
    double *columns[kEntries], factors[kEntries];
    NPMC_UNROLL
    for (int k = 0; k < kEntries; ++k) {
      const Index e = k / kWidth * rows + i;
      columns[k] = sums + (term.where[e] + k % kWidth) * height;
      factors[k] = term.weights[kWidth * e + k % kWidth];
    }
    for (Index e = i, end = rows * pairs.slots; e < end; e += rows) {
      const Index function = pairs.where[e];
      const Two weights = Run<2>(pairs.weights + 2 * e);
      NPMC_UNROLL
      for (int k = 0; k < kEntries; ++k) Run<2>(columns[k] + function) += weights * factors[k];
    }
    for (Index e = i, end = rows * singles.slots; e < end; e += rows) {
      const Index function = singles.where[e];
      const double weight = singles.weights[e];
      NPMC_UNROLL
      for (int k = 0; k < kEntries; ++k) columns[k][function] += weight * factors[k];
    }
  }
}

}  // namespace

SparseRows::SparseRows(Index first, Index size, Index entries, const RowWeights& row_weights)
    : row_weights_(row_weights),
      first_(first),
      rows_(size),
      where_(size * entries),
      weights_(size * entries),
      pairs_{where_.data(), weights_.data(), 0},
      singles_{where_.data() + size * entries, weights_.data() + size * entries, 0} {}

void SparseRows::add(const Tensor& term, Index start) {
  const Index rows = rows_;
  const auto offset = static_cast<int>(start);
  const auto hats = std::find_if(term.axes.begin(), term.axes.end(),
                                 [](const Margin* axis) { return axis->form == Margin::kHats; });
  const auto finish = [&](auto& own, const Margin* lead) {
    Index stride = lead ? lead->size : 1;
    for (const Margin* axis : term.axes) {
      if (axis == lead) continue;
      multiply(own, *axis, first_, rows, static_cast<int>(stride));
      stride *= axis->size;
    }
    scale_slots(own, row_weights_.roots_from(first_), rows);
  };
  if (hats == term.axes.end()) {
    singles_ = {singles_.where - rows, singles_.weights - rows, singles_.slots + 1};
    Runs<1> own{singles_.where, singles_.weights, 1};
    const Margin* lead = term.axes.empty() ? nullptr : term.axes[0];
    start_singles(own.where, own.weights, lead, first_, rows, offset);
    return finish(own, lead);
  }
  int* const where = pairs_.where + pairs_.slots * rows;
  double* const weights = pairs_.weights + 2 * pairs_.slots * rows;
  for_hats(**hats, first_, rows, [=](Index i, int piece, double share) {
    where[i] = offset + piece;
    weights[2 * i] = 1 - share, weights[2 * i + 1] = share;
  });
  Runs<2> own{where, weights, 1};
  finish(own, *hats);
  pairs_.slots += own.slots;
}

void SparseRows::add_to(Matrix& sums, MatrixView values) const {
  const Index rows = rows_, width = sums.rows();
  if (width == 1) {
    double* const to = sums.data();
    for (Index i = 0; i < rows; ++i) {
      const auto add_one = [to, value = values(i, 0)](Index function, double weight) {
        to[function] += weight * value;
      };
      for_entries(pairs_, rows, i, add_one);
      for_entries(singles_, rows, i, add_one);
    }
    return;
  }
  Matrix turned(width, rows);
  write_turned(values, turned);
  in_runs(width, [&](auto packs, Index first) {
    constexpr int kPacks = decltype(packs)::value;
    // Copies, which the stores cannot be taken to change.
    double* const base = sums.data() + first;
    const double* row = turned.data() + first;
    const Index step = width, count = rows;
    const Runs<2> pairs = pairs_;
    const Runs<1> singles = singles_;
    for (Index i = 0; i < count; ++i, row += step) {
      Pack own[kPacks];
      NPMC_UNROLL
      for (int p = 0; p < kPacks; ++p) own[p] = Pack::load(row + p * Pack::kSize);
      const auto add_one = [&](Index function, const Pack weight) {
        double* to = base + function * step;
        NPMC_UNROLL
        for (int p = 0; p < kPacks; ++p)
          mul_add(own[p], weight, Pack::load(to + p * Pack::kSize)).store(to + p * Pack::kSize);
      };
      for_entries(pairs, count, i, add_one);
      for_entries(singles, count, i, add_one);
    }
  });
}

void SparseRows::subtract(const Matrix& coefficients, Block values) const {
  const Index rows = rows_, width = coefficients.rows();
  if (width == 1) {
    const double* const from = coefficients.data();
    double* const to = values.data();
    const Runs<2> pairs = pairs_;
    for (Index i = 0; i < rows && pairs.slots > 0; ++i) {
      Two total = Two::Zero();
      for (Index e = i, end = rows * pairs.slots; e < end; e += rows)
        total += Run<2>(pairs.weights + 2 * e).cwiseProduct(Two::Map(from + pairs.where[e]));
      to[i] -= total.sum();
    }
    for (Index slot = 0; slot < singles_.slots; ++slot) {
      const int* where = singles_.where + slot * rows;
      const double* weights = singles_.weights + slot * rows;
      for (Index i = 0; i < rows; ++i) to[i] -= weights[i] * from[where[i]];
    }
    return;
  }
  Matrix turned(width, rows);
  in_runs(width, [&](auto packs, Index first) {
    constexpr int kPacks = decltype(packs)::value;
    const double* const base = coefficients.data() + first;
    for (Index i = 0; i < rows; ++i) {
      Pack totals[kPacks];
      NPMC_UNROLL
      for (int p = 0; p < kPacks; ++p) totals[p] = 0.0;
      const auto add_one = [&](Index function, const Pack weight) {
        const double* from = base + function * width;
        NPMC_UNROLL
        for (int p = 0; p < kPacks; ++p)
          totals[p] = mul_add(Pack::load(from + p * Pack::kSize), weight, totals[p]);
      };
      for_entries(pairs_, rows, i, add_one);
      for_entries(singles_, rows, i, add_one);
      NPMC_UNROLL
      for (int p = 0; p < kPacks; ++p) totals[p].store(&turned(first + p * Pack::kSize, i));
    }
  });
  turn<true>(turned, values);
}

void SparseRows::add_products(const SparseRows& term, Matrix& sums) const {
  if (term.singles_.slots > 0)
    return add_term_products<1>(pairs_, singles_, term.singles_, rows_, sums.data(), sums.rows());
  const auto add_pairs = term.pairs_.slots == 1   ? add_term_products<1, 2>
                         : term.pairs_.slots == 2 ? add_term_products<2, 2>
                                                  : add_term_products<4, 2>;
  add_pairs(pairs_, singles_, term.pairs_, rows_, sums.data(), sums.rows());
}

}  // namespace npmc
