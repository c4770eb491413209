#pragma once

#include "engine/directions/nuisance.hpp"

namespace npmc {

// A nuisance with further columns, of whatever kind it is.
std::shared_ptr<const Nuisance> beside(std::shared_ptr<const Nuisance> nuisance, Matrix columns);

}  // namespace npmc
