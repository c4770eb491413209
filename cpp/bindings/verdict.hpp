#pragma once

#include "bindings/bindings.hpp"
#include "engine/combination/combination.hpp"

namespace npmc::bindings {

inline py::tuple verdict_fields(const Verdict& found) {
  return py::make_tuple(found.log_p, found.log_ratio_p, static_cast<int>(found.kind), found.column,
                        found.partner, found.explained, found.skewed_log_p);
}

}  // namespace npmc::bindings
