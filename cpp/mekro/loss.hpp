// The loss of MEKRO (White, Stefanski and Wu, 2017): the mean squared error of a Gaussian kernel
// fit with one inverse bandwidth per column.
#pragma once

#include "support/types.hpp"

namespace npmc {

struct MekroData {
  MatrixView x;    // continuous columns standardised; categorical ones as integer codes
  VectorView y;    // standardised
  Vector weights;  // of each column's distance: 1 if continuous
  std::vector<bool> categorical;  // per column

  // The factor on each given column that makes the weight exp(-sum of squared differences).
  Vector scales(const Indices& columns, VectorView inverse_bandwidths) const {
    return inverse_bandwidths.array() * (0.5 * weights(columns).array()).sqrt();
  }
};

struct MekroLoss {
  double value;
  Vector elasticities;  // lambda_j * dL / dlambda_j
  double trace;         // of the smoother matrix
  Vector fitted;
};

// The loss with `inverse_bandwidths` on the given columns and 0 on the others, which cost nothing.
// It is taken at the first `scored` rows, each fitted from all rows, and the trace is scaled up to
// match. Without `slopes` there are no elasticities.
MekroLoss mekro_loss(const MekroData& data, const Indices& columns, VectorView inverse_bandwidths,
                     Index scored, bool slopes);

// The fit at new points, coded like the data. A code that the data lack differs from every level.
Vector mekro_predict(const MekroData& data, VectorView inverse_bandwidths, MatrixView points);

}  // namespace npmc
