// Rules: products of up to four conditions of the form "a column is above a cut", in its ranks.
#pragma once

#include <list>

#include "engine/common_causes/running_fit.hpp"
#include "engine/table/canonical_table.hpp"

namespace npmc {

class Rules {
 public:
  using Reader = std::function<Vector(Index stride)>;

  // Rules also start from the halves of so many axes, which finds those that show in no one column.
  static constexpr Index kLeadingAxes = 8;

  Rules(const RunningFit& fit, const CanonicalTable& table, const Indices& places);

  // Further numbers to cut along.
  void add_axis(Reader read, Indices places);
  Cause best();

 private:
  struct Axis {
    Reader read;
    Index levels;
    Indices places;
    std::shared_ptr<const ThinnedColumn> rows;  // the fit's
  };
  // It rises from 0 to 1 between two values, of the axis or of the scores of its levels.
  struct Condition {
    Index axis;
    double out, in;
    bool is_paid = false;  // by a rule that was taken
    Vector scores{};

    bool operator==(const Condition& other) const {
      return axis == other.axis && out == other.out && in == other.in && scores == other.scores;
    }
  };
  using Rule = std::vector<Condition>;
  struct Split {
    double gain = 0, promise = kInfinity;
    Condition condition{};
  };

  // Of the rows of a rule, in each bin of each axis: the sum of the residuals, and the count.
  struct Tally {
    Rule rule;
    Index count;
    double total;
    Eigen::Array2Xd bins;
  };

  static Rule flipped(Rule rule);
  void add(Axis axis);
  Tally counted(const Rule& rule, const Vector& inside) const;
  const Tally& tally(const Rule& rule);
  Vector members(const Rule& rule, Index stride, Index without = -1) const;
  Split split(const Rule& rule);
  void place(Rule& rule, Index k) const;
  Cause cause_of(const Rule& rule);
  Cause grown(Rule rule);

  const RunningFit& fit_;
  std::vector<Axis> axes_;
  std::list<Tally> tallies_;  // since the fit or the axes last changed
  Index tallied_version_ = -1;
  bool has_taken_ = false;
  std::vector<std::pair<Rule, Split>> starts_;  // with what each promised when it was last tried
};

}  // namespace npmc
