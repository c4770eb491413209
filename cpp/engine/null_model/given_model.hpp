#pragma once

#include "engine/null_model/null_model.hpp"

namespace npmc {

// The nuisance is the constant and the design, whose rows are in the canonical order.
std::shared_ptr<const NullModel> given_model(const Dictionary& dictionary, const Response& response,
                                             const Matrix& design);

}  // namespace npmc
