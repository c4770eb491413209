// The significance test behind robust=True. docs/robust.md explains each step.
#pragma once

#include <cstdint>
#include <mutex>

#include "engine/calibration/sign_flip.hpp"
#include "engine/hypothesis.hpp"
#include "engine/null_model/adaptive_spline.hpp"
#include "engine/table/canonical_table.hpp"
#include "support/lazy.hpp"

namespace npmc {

struct RobustOutcome {
  double log_p;
  double rank;  // orders the tests of one selection step; the lowest is the strongest
};

struct RobustDetail {
  double log_p;
  Index strongest;  // of the tested columns
  Vector residuals;
};

class RobustTests {
 public:
  RobustTests(MatrixView x, VectorView y, Index window, NormalQuantiles quantiles,
              std::uint64_t seed);

  std::vector<RobustOutcome> run(const std::vector<Hypothesis>& hypotheses, Counter& done) const;
  RobustDetail detail(const Hypothesis& hypothesis) const;

 private:
  // What residuals are ordered by.
  struct Key {
    Indices order;  // with ties shuffled
    Vector scores;  // normal scores
  };
  struct Combined {
    Calibrated evidence;
    Index strongest;
  };

  AdaptiveFit fit(const Indices& places) const;
  double log_gcv(const Indices& places) const;
  Key make_key(VectorView values) const;
  const Key& key(Index place) const;
  Matrix confounders(const Key& key, const Indices& null) const;
  Calibrated test_key(const Key& key, const Indices& null, const Vector& residuals) const;
  Combined test(const Indices& tested, const Indices& null, const Vector& residuals) const;

  CanonicalTable table_;
  Index window_;
  std::uint64_t seed_;
  std::vector<Lazy<Key>> keys_;
  mutable std::mutex mutex_;
  mutable std::map<Indices, double> log_gcv_;  // of recent models
};

}  // namespace npmc
