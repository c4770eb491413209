#pragma once

#include "bindings/bindings.hpp"
#include "engine/combination/combination.hpp"
#include "engine/effects/effect_size.hpp"
#include "engine/effects/partial_effect.hpp"

namespace npmc::bindings {

inline py::tuple verdict_fields(const Verdict& found) {
  return py::make_tuple(found.log_p, found.log_ratio_p, static_cast<int>(found.kind), found.column,
                        found.partner, found.explained, found.skewed_log_p, found.third);
}

inline py::tuple clues_fields(const Clues& clues) {
  return py::make_tuple(clues.trend, clues.trend_weight, clues.looks);
}

inline py::tuple estimate_fields(const Estimate& size) {
  return py::make_tuple(size.share, size.chance, size.noise);
}

inline py::tuple size_fields(const Seen& seen, const Gained& gained) {
  return py::make_tuple(estimate_fields(seen.best), estimate_fields(gained.gain), seen.total,
                        seen.reach, gained.missed);
}

inline py::tuple effect_fields(PartialEffect& effect) {
  return py::make_tuple(effect.degree, std::move(effect.knots), std::move(effect.coefficients),
                        std::move(effect.covariance), effect.slope, effect.slope_error,
                        effect.freedom);
}

}  // namespace npmc::bindings
