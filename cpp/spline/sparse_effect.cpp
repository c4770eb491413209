#include "spline/sparse_effect.hpp"

#include <numeric>

namespace npmc {
namespace {

constexpr int kLookupCells = 2048;

int lookup_cell(double u) {
  return std::clamp(static_cast<int>((u + 0.5) * kLookupCells), 0, kLookupCells);
}

}  // namespace

std::vector<SparseEffect> SparseEffect::all_of(const SplineBasis& basis, const Matrix& weights) {
  std::vector<SparseEffect> effects;
  for (Index c = 0; c < weights.rows(); ++c) {
    if (basis.is_main_effect(c) && !weights.row(c).isZero(0)) effects.emplace_back(basis, c);
  }
  return effects;
}

SparseEffect::SparseEffect(const SplineBasis& basis, Index component)
    : component_(component), column_(basis.components()[component].factors[0].column) {
  const Vector knots = basis.encoded_knots().col(column_);
  if (const Index levels = basis.levels(column_)) {
    coefficients_.setZero(levels + 4, knots.size());
    for (Index k = 0; k < knots.size(); ++k) {
      for (Index l = 0; l < levels; ++l) coefficients_(l, k) = (knots[k] == l) - 1.0 / levels;
    }
    return;
  }
  breaks_.assign(knots.data(), knots.data() + knots.size());
  std::sort(breaks_.begin(), breaks_.end());
  breaks_.erase(std::unique(breaks_.begin(), breaks_.end()), breaks_.end());
  breaks_.insert(breaks_.begin(), 4, -0.5);
  breaks_.insert(breaks_.end(), 4, 0.5);

  // The kernel is k2(u) k2(z) - ((u - z)^4 - 2 |u - z|^3 + (u - z)^2 - 1/30) / 24. The coefficient
  // of a B-spline is the blossom of that polynomial piece at the B-spline's three inner breaks.
  const Index count = length(breaks_) - 4;
  quartic_.resize(count);
  coefficients_.setConstant(count + 1, knots.size(), -1.0 / 24);
  for (Index i = 0; i < count; ++i) {
    const double a = breaks_[i + 1], b = breaks_[i + 2], c = breaks_[i + 3];
    const double u = (a + b + c) / 3, u2 = (a * b + b * c + a * c) / 3, u3 = a * b * c;
    quartic_[i] = u * u3;
    for (Index k = 0; k < knots.size(); ++k) {
      const double z = knots[k];
      const double fourth = quartic_[i] + z * (z * (6 * u2 + z * (z - 4 * u)) - 4 * u3);
      const double third = std::abs((a - z) * (b - z) * (c - z)), second = u2 + z * (z - 2 * u);
      coefficients_(i, k) =
          (u2 - 1.0 / 12) * (z * z - 1.0 / 12) / 4 - (fourth - 2 * third + second - 1.0 / 30) / 24;
    }
  }
  tabulate();
}

void SparseEffect::tabulate() {
  pieces_.assign(size() - 3, Eigen::Matrix4d::Zero());
  for (Index i = 0; i < length(pieces_); ++i) {
    // Cox and de Boor's recurrence, on polynomials in u - t[0] for t[0] <= u < t[1].
    const double* t = &breaks_[i + 3];
    Eigen::Matrix4d& piece = pieces_[i];
    piece(0, 0) = 1;
    for (int degree = 1; degree <= 3; ++degree) {
      Eigen::RowVector4d carried = Eigen::RowVector4d::Zero();
      for (int k = 0; k < degree; ++k) {
        const double low = t[k + 1 - degree], high = t[k + 1];
        const Eigen::RowVector4d share = piece.row(k) / (high - low),
                                 raised(0, share[0], share[1], share[2]);
        piece.row(k) = carried + (high - t[0]) * share - raised;
        carried = (t[0] - low) * share + raised;
      }
      piece.row(degree) = carried;
    }
  }
  intervals_.assign(kLookupCells + 2, 0);
  for (Index i = 1; i < length(pieces_); ++i) ++intervals_[lookup_cell(breaks_[i + 3]) + 1];
  std::partial_sum(intervals_.begin(), intervals_.end(), intervals_.begin());
}

void SparseEffect::locate(const Matrix& encoded, Row* rows) const {
  const double *values = &encoded(0, column_), *starts = breaks_.empty() ? nullptr : &breaks_[3];
  for (Index i = 0; i < encoded.rows(); ++i) {
    const double u = values[i];
    if (!starts) {
      rows[i] = {{1, 0, 0, 0}, 0, static_cast<Index>(u)};
      continue;
    }
    const int cell = lookup_cell(u);
    Index first = intervals_[cell];
    for (Index count = intervals_[cell + 1] - first + 1; count > 1; count -= count / 2)
      first += starts[first + count / 2] <= u ? count / 2 : 0;
    const Eigen::Matrix4d& piece = pieces_[first];
    const double s = u - starts[first];
    const Eigen::Vector4d four =
        (piece.col(0) + s * piece.col(1)) + (s * s) * (piece.col(2) + s * piece.col(3));
    Eigen::Vector4d::Map(rows[i].values) = four;
    rows[i].first = first;
    rows[i].remainder = square(u * u) - four.dot(quartic_.segment<4>(first));
  }
}

}  // namespace npmc
