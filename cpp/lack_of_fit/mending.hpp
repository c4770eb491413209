// What mending several misfits together would remove. Those along correlated columns echo each
// other, so their shares cannot be added. The residuals are regressed on their fits.
#pragma once

#include "engine/effects/effect_size.hpp"

namespace npmc {

// A fit of the residuals, and its degrees of freedom.
struct Mending {
  std::shared_ptr<const Vector> fit;
  double freedom = 0;
};

// Parts without a fit count for nothing.
Mending together(const std::vector<Mending>& parts, const Vector& residuals);

// As a share of the residuals' variance.
Gained gain_of(const Mending& mending, const ScoreTest& test, Gain gain);

}  // namespace npmc
