// A forward search for the rules and ridges that some values follow, beyond their lines.
#pragma once

#include "engine/common_causes/ridges.hpp"
#include "engine/table/sample.hpp"

namespace npmc {

// As many places as a search takes: those that the key's regression uses, and then those that seem
// to act on it.
Indices likely_places(const CanonicalTable& table, const Indices& places, const Vector& key,
                      const std::vector<const Feature*>& used = {});

// The price of choosing a cut, or a pair of columns, among so many.
inline double price_of_choice(const Plan& plan, Index columns) {
  return std::log(plan.rows / plan.cause_stride * square(columns + 1.0));
}

class CauseSearch {
 public:
  // The values are not scaled: weights are y's, and would only blur where a cut lies. `smooth` is
  // another fit of them, or empty. The likeliest places come first. It reads one row in so many, by
  // default as the plan says for a test.
  CauseSearch(const Observations& sample, const Indices& places, const Vector& values,
              Vector smooth = {}, Index stride = 0);
  CauseSearch(const CauseSearch&) = delete;

  // Columns that need not be found again.
  void take_as_given(const Matrix& columns) { fit_.add(on_grid(columns, fit_.stride), -1); }
  // Takes the terms that pay their price, and says whether there were any.
  bool extend(double unit);
  // Whether it could go on. If so, it has found all that it can see.
  bool has_room() const { return fit_.work < fit_.budget && fit_.rank() < fit_.basis.cols(); }
  const std::vector<Cause>& causes() const { return causes_; }
  // Of all the terms, in all the rows, after the given columns.
  Matrix columns(Matrix given) const;

 private:
  void settle();

  RunningFit fit_;
  Rules rules_;
  Ridges ridges_;
  Vector smooth_;
  std::vector<Cause> causes_;
};

}  // namespace npmc
