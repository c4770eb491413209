// Ridges: a curve, or a step, along a linear score of the columns (Friedman and Stuetzle, 1981).
#pragma once

#include <list>

#include "engine/common_causes/rules.hpp"

namespace npmc {

class Ridges {
 public:
  static Index most_lines(Index rows) { return std::min<Index>(32, rows / 4); }

  // The fit is still empty. A score that is taken becomes an axis of the rules.
  Ridges(const RunningFit& fit, const CanonicalTable& table, const Indices& places,
         const Vector& values, Rules& rules);

  // The constant, and the lines that the fit starts from, in its rows.
  Matrix needed_lines() const;
  // It spends little on one that cannot match the rival's evidence.
  Cause best(double rival) const;

 private:
  struct Ridge {
    Vector slopes;  // of the score, on the constant and the columns
    Index waves;    // over scores from 0 to pi; none for a step

    Index width() const { return (slopes.tail(slopes.size() - 1).array() != 0).count(); }
  };

  Vector score(const Vector& slopes, Index stride) const;
  Vector in_own_rows(const Vector& slopes) const;
  Ridge strongest_curve() const;
  Ridge strongest_wave() const;
  Index most_waves(const Ridge& ridge) const;
  Cause polished(Ridge ridge, double bar) const;

  const RunningFit& fit_;
  Rules& rules_;
  std::list<Vector> made_;
  std::vector<VectorView> columns_;    // with a variance of 1
  Indices places_;                     // of each
  Matrix lines_;                       // the constant and those, in the fit's rows
  Vector slopes_, clear_;              // of the values on the lines, and those beyond chance
  Index survey_;                       // the stride of the rows in which the starts are sought
  Matrix surveyed_, lattice_, waves_;  // the lines there; frequencies, and their cosines and sines
  Matrix spread_;                      // per line: the slopes that spread it from 0 to pi
  Matrix first_cosines_;               // of those scores in the survey, after the constant's
};

}  // namespace npmc
