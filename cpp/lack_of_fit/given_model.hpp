// A null model that a user has fitted. The response holds its working residuals, and the weights
// are its working weights, so that the projection is the one of its own score equations (Pregibon,
// 1982). Nothing is searched for.
#pragma once

#include "engine/null_model/null_model.hpp"
#include "lack_of_fit/whitened.hpp"

namespace npmc {

// The nuisance is the constant, the design, and the levels of the absorbed factors, the largest of
// which comes first. All rows are in the canonical order. The factors' codes, from 0 and without
// gaps, and the root must outlive the model. It cannot have both.
std::shared_ptr<const NullModel> given_model(const Dictionary& dictionary, const Response& response,
                                             const Matrix& design, const Matrix& absorbed,
                                             const InverseRoot& root);

}  // namespace npmc
