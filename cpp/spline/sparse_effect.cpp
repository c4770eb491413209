#include "spline/sparse_effect.hpp"

namespace npmc {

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
}

void SparseEffect::locate(const Matrix& encoded, Row* rows) const {
  for (Index i = 0; i < encoded.rows(); ++i) {
    const double u = encoded(i, column_);
    if (breaks_.empty()) {
      rows[i] = {{1, 0, 0, 0}, 0, static_cast<Index>(u)};
      continue;
    }
    const double* t = breaks_.data() + 3;
    for (Index count = size() - 3; count > 1; count -= count / 2)
      t += t[count / 2] <= u ? count / 2 : 0;
    // Cox and de Boor's recurrence, on t[0] <= u < t[1].
    double* values = rows[i].values;
    values[0] = 1;
    for (int degree = 1; degree <= 3; ++degree) {
      double carried = 0;
      for (int k = 0; k < degree; ++k) {
        const double low = t[k + 1 - degree], high = t[k + 1], share = values[k] / (high - low);
        values[k] = carried + (high - u) * share;
        carried = (u - low) * share;
      }
      values[degree] = carried;
    }
    rows[i].first = t - breaks_.data() - 3;
    rows[i].remainder = square(u * u);
    for (int k = 0; k < 4; ++k) rows[i].remainder -= values[k] * quartic_[rows[i].first + k];
  }
}

}  // namespace npmc
