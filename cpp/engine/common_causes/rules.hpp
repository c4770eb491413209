// Rules: products of up to four conditions of the form "a column is above a cut", in its ranks.
#pragma once

#include <cstdint>

#include "engine/common_causes/running_fit.hpp"
#include "engine/table/canonical_table.hpp"

namespace npmc {

class Rules {
 public:
  using Reader = std::function<Vector(Index stride)>;

  // Rules also start from the halves of so many axes, which finds those that show in no one column.
  static constexpr Index kLeadingAxes = 8;

  Rules(const RunningFit& fit, const CanonicalTable& table, const Indices& places);

  // Something to cut along: numbers, or the codes of so many levels.
  void add_axis(Reader read, Index levels, Indices places);
  Cause best();

 private:
  struct Axis {
    Reader read;
    Index levels;
    Vector values;
    Indices order, places;
    std::vector<std::uint8_t> bins;
  };
  // It rises from 0 to 1 between two values, of the axis or of the scores of its levels.
  struct Condition {
    Index axis;
    double out, in;
    bool is_paid = false;  // by a rule that was taken
    Vector scores{};
  };
  using Rule = std::vector<Condition>;
  struct Split {
    double gain = 0, promise = kInfinity;
    Condition condition{};
  };

  static Rule flipped(Rule rule);
  Vector along(const Condition& condition, Index stride) const;
  Vector members(const Rule& rule, Index stride, Index without = -1) const;
  Split split(const Rule& rule) const;
  void place(Rule& rule, Index k) const;
  Cause cause_of(const Rule& rule);
  Cause grown(Rule rule);

  const RunningFit& fit_;
  std::vector<Axis> axes_;
  bool has_taken_ = false;
  std::vector<std::pair<Rule, Split>> starts_;  // with what each promised when it was last tried
};

}  // namespace npmc
