#pragma once

#include <map>

#include "support/parallel.hpp"

namespace npmc {

// The tested columns, and the null columns to which they are said to add nothing.
using Hypothesis = std::pair<Indices, Indices>;

// Runs a batch of tests on threads, fitting each distinct null model once: fit(null columns) makes
// a model, and test(k, model) tests hypothesis k against it. The costs are rough nanoseconds.
template <class Fit, class Test>
void run_batch(const std::vector<Hypothesis>& hypotheses, double fit_cost, double test_cost,
               Counter& done, const Fit& fit, const Test& test) {
  std::map<Indices, Index> known;
  std::vector<Indices> sharing;
  for (Index k = 0; k < length(hypotheses); ++k) {
    const auto [entry, is_new] = known.try_emplace(hypotheses[k].second, length(sharing));
    if (is_new) sharing.emplace_back();
    sharing[entry->second].push_back(k);
  }
  parallel_for(length(sharing), fit_cost * length(sharing) + test_cost * length(hypotheses),
               [&](Index group) {
                 const Indices& members = sharing[group];
                 const auto model = fit(hypotheses[members[0]].second);
                 parallel_for(length(members), test_cost * length(members), [&](Index k) {
                   test(members[k], model);
                   ++done;
                 });
               });
}

}  // namespace npmc
