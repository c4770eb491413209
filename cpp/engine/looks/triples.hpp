// The screen for products of three columns' shapes or levels. It is rough, as that for two is, and
// reads only a survey of the rows: it serves a look that must be overwhelming to speak.
#pragma once

#include <array>

#include "engine/table/sample.hpp"
#include "engine/table/shapes.hpp"

namespace npmc {

// How many of a side's shapes take part.
inline Index count_in_triples(const Side& side) {
  return std::min<Index>(side.count(), side.is_nominal ? 3 : 2);
}

struct Triple {
  std::array<Index, 3> places{-1, -1, -1};
  double log_p = 0;      // rough, and by Bonferroni's rule
  double statistic = 0;  // a chi-square, as all the rows would give it
};

// The two partners that most seem to act together with a side, which is scaled as the residuals
// are. The first place stays -1.
Triple best_partners(const CanonicalTable& table, const Side& own, const Indices& partners,
                     const Vector& residuals);

// The same among all the triples that hold two candidates or three.
Triple best_triple(const Observations& sample, const Indices& candidates, const Indices& others,
                   const Vector& residuals);

}  // namespace npmc
