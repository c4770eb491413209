// Additive models on the dictionary.
#pragma once

#include "engine/dictionary/tensor_space.hpp"

namespace npmc {

// The most lines and levels that are held fixed unasked, beside an absorbed factor.
inline constexpr Index kMostPlain = 3000;

// The lines and levels of these columns, as far as the rows can afford them.
std::shared_ptr<const TensorSpace> plain_space(const Dictionary& dictionary, const Indices& places,
                                               const TensorSpace* earlier = nullptr);

Tensor tensor_of(const Dictionary& dictionary, const Indices& places, Index pieces);

// The terms must hold it.
inline void remove_term(std::vector<Tensor>& terms, const Tensor& term) {
  terms.erase(std::find_if(terms.begin(), terms.end(),
                           [&](const Tensor& each) { return each.key() == term.key(); }));
}

// A start for a stepwise search: the candidates that enter an additive model of the responses one
// at a time, after the given columns, while the screen's ln p is below the level and they add
// the least share of the variance.
Indices leading_columns(const Dictionary& dictionary, const Indices& candidates,
                        const Indices& given, double log_level, double least);

}  // namespace npmc
