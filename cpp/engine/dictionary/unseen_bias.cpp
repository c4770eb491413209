#include "engine/dictionary/unseen_bias.hpp"

#include "support/linalg.hpp"
#include "support/tall.hpp"

namespace npmc {

// On real tables, chance gives the bias a standard deviation of 1 to 2.
constexpr double kChanceShift = 3;

UnseenBias unseen_bias(MatrixView residuals, MatrixView found) {
  const Matrix white =
      OrderedCholesky(tall_cross(found, found), 1e-9).whiten(tall_cross(found, residuals));
  const Matrix seen = cross(white, white), rest = tall_cross(residuals, residuals) - seen;
  if (!(rest(0, 0) > 0 && rest(1, 1) > 0)) return {};
  const double deviation = std::sqrt(rest(0, 0) * rest(1, 1) / residuals.rows()),
               excess = seen(0, 1) - rest(0, 1) / rest(1, 1) * seen(1, 1);
  return {std::abs(seen(0, 1)) / deviation,
          std::max(0.0, std::abs(excess) / deviation - kChanceShift)};
}

}  // namespace npmc
