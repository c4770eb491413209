// The directions that a fit was free in, as a projection P.
#pragma once

#include "engine/directions/blockwise.hpp"

namespace npmc {

// The root of the share of a row's variance that its residual keeps. The floor holds a row that is
// fitted nearly exactly.
inline constexpr double kLeastUnfitted = 0.05;
inline double unfitted(double leverage) {
  return std::sqrt(std::max(1 - leverage, kLeastUnfitted));
}

// Of some columns D: (I - P) D and its cross-products, and the lengths of D.
struct Residualised {
  Blockwise left;
  Matrix gram;
  Vector lengths;
  Vector along;  // D'r, for the residuals that were given
};

struct Whitening {
  Matrix coefficients;
  Indices sources;             // the column that each direction came from
  double largest_coefficient;  // on a source of length 1
};

// What makes columns orthonormal, in order. Those that add nothing are left out.
Whitening whitening_of(Matrix gram, VectorView lengths);

class Subspace;

class Nuisance {
 public:
  virtual ~Nuisance() = default;

  virtual Index rank() const = 0;
  // The diagonal of P.
  virtual const Vector& leverages() const = 0;
  virtual Matrix remove_from(Matrix columns) const = 0;
  // The residuals are off P. The result may refer to this object.
  virtual Residualised residualise(const Blockwise& columns, const Vector& residuals) const = 0;
  // (I - P) D alone, likewise.
  virtual Blockwise left_of(const Blockwise& columns) const = 0;
  // Itself, if it is held as an orthonormal basis.
  virtual const Subspace* basis() const { return nullptr; }
};

// The leverage of each row, from so many vectors z of signs: the share of P z in the squares of P z
// and (I - P) z. That is exact at 0 and at 1 (Kline, Saggio and Solvsten, 2020). Given a unit for
// each row, from 0, it is that of each unit's mean.
Vector probed_leverages(const Nuisance& nuisance, Index rows, Index probes,
                        const Indices& units = {});

}  // namespace npmc
