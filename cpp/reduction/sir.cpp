#include "reduction/sir.hpp"

#include "support/distributions.hpp"
#include "support/sort.hpp"

namespace npmc {
namespace {

constexpr double kCollinearShare = 1e-11;
constexpr double kDirectionLevel = 0.05;

// Where each slice of the sorted response ends. `runs` are its runs of ties.
Indices slice_ends(const RowRuns& runs, Index slices) {
  const Indices starts = widened(runs.starts);
  if (runs.count() <= slices) return Indices(starts.begin() + 1, starts.end());
  const Index n = starts.back();
  Indices ends;
  for (Index end = 0; end < n - 2 || ends.empty(); ends.push_back(end)) {
    end = *std::lower_bound(starts.begin(), starts.end(), std::min(n, end + n / slices));
  }
  ends.back() = n;
  return ends;
}

}  // namespace

SlicedInverseRegression::SlicedInverseRegression(const Columns& columns, VectorView y,
                                                 Index requested_slices)
    : columns_(columns), requested_slices_(requested_slices), means_(columns.size()) {
  RowRuns runs = sort_rows(y);
  ends_ = slice_ends(runs, requested_slices);
  order_ = widened(runs.order);
}

const Vector& SlicedInverseRegression::weighted_means(Index j) const {
  return means_[j].get([&] {
    const Vector& values = columns_.centred(j);
    Vector means(length(ends_));
    for (Index slice = 0, start = 0; slice < means.size(); start = ends_[slice++]) {
      double total = 0;
      for (Index i = start; i < ends_[slice]; ++i) total += values[order_[i]];
      means[slice] = total / std::sqrt(static_cast<double>(ends_[slice] - start) * columns_.rows());
    }
    return means;
  });
}

Index SlicedInverseRegression::significant_directions(const Vector& eigenvalues, Index rank) const {
  Index count = 0;
  for (Index k = 0; k <= std::min(requested_slices_ - 2, eigenvalues.size() - 1); ++k) {
    const double statistic = columns_.rows() * eigenvalues.tail(eigenvalues.size() - k).sum();
    const double degrees = static_cast<double>((rank - k) * (requested_slices_ - k - 1));
    count +=
        statistic > degrees && log_chi_square_tail(statistic, degrees) < std::log(kDirectionLevel);
  }
  return std::max<Index>(count, 1);
}

Matrix SlicedInverseRegression::reduce(const Indices& used) const {
  const OrderedCholesky whitening(columns_.covariance(used), kCollinearShare);
  if (whitening.rank() == 1) return columns_.gather({used[whitening.kept()[0]]});
  return columns_.project(used, directions(used, whitening));
}

Matrix SlicedInverseRegression::directions(const Indices& used) const {
  return directions(used, OrderedCholesky(columns_.covariance(used), kCollinearShare));
}

Matrix SlicedInverseRegression::directions(const Indices& used,
                                           const OrderedCholesky& whitening) const {
  Matrix means(length(used), length(ends_));
  for (Index a = 0; a < means.rows(); ++a) means.row(a) = weighted_means(used[a]);
  const Matrix white = whitening.whiten(means);

  // white * white' and white' * white share their nonzero eigenvalues: decompose the smaller.
  const bool by_slices = white.cols() < white.rows();
  const EigenPairs eigen = symmetric_eigen(by_slices ? cross(white, white) : outer(white, white));
  Matrix axes = eigen.vectors.leftCols(significant_directions(eigen.values, whitening.rank()));
  if (by_slices) axes = product(white, axes);
  // With equal slice means, as on a balanced design, every direction is as good as another.
  if (eigen.values[0] < 1e-24) axes = Matrix::Identity(whitening.rank(), 1);
  return whitening.unwhiten(axes).colwise().normalized();
}

}  // namespace npmc
