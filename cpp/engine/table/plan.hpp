// What each stage does, as the size of the table and the options decide it. No stage compares the
// rows with a threshold of its own.
#pragma once

#include "support/types.hpp"

namespace npmc {

// The null models. The first two hold their nuisance as a basis. The dictionary holds no tall
// matrix, and so screens its looks and tests many levels by their sums.
enum class Route { kFewRows, kSpline, kDictionary };

struct Plan {
  // With fewer rows a search without the tested column would spend them on its effect, and an
  // effect would swell its own variance. So the null model and the calibration are others.
  static constexpr Index kManyRows = 100;
  // Beyond these rows, or columns and levels, the spline costs too much.
  static constexpr Index kSplineRows = 4000, kSplineColumns = 60;
  // From so many rows on, the dictionary's hats can follow a curve in each of ten columns. They are
  // far quicker than the spline, which a graph search needs.
  static constexpr Index kRowsForHats = 300;
  // Fewer rows cannot afford smooth functions of the tested column's fit, or of y's.
  static constexpr Index kRowsForFunctions = 20, kRowsForLinks = 80;
  // Fewer rows cannot show a common cause.
  static constexpr Index kRowsForCauses = 30;
  // With fewer rows the tested column alone often cannot show a rule that biases the score.
  static constexpr Index kRowsToShowRules = 300;
  // A cut that is placed on m of n rows biases the score by about sqrt(n) / m. So the search for
  // common causes reads this many times sqrt(n).
  static constexpr double kRowsPerRoot = 150;
  // The search for proxies only asks which columns a rule reads, and needs no more rows than this.
  static constexpr Index kRowsForProxies = 5000;

  Index rows;
  Index responses = 1;
  bool is_weighted = false;
  bool has_lone_rows = true;  // that share no cluster and no time

  bool has_few_rows = rows < kManyRows;
  // By this the plainest looks gain weight.
  double scarcity = std::max(0.0, 1.0 * kManyRows / rows - 1);
  // The rows of high leverage are weighted more, as in HC3 with a power of 1. That costs degrees of
  // freedom, so a lone direction gets it as the rows allow.
  double leverage_power = std::clamp(0.4 + 1.0 * rows / kManyRows, 0.5, 1.0);
  // Under sampling weights the large terms of a score lie to one side. Few rows cannot show that.
  bool allows_for_skewness = is_weighted && !has_few_rows;
  // Windows compare single rows, whose scaled residuals need not have a mean of 0 under weights.
  bool has_windows = has_lone_rows && !is_weighted;
  bool has_links = rows >= kRowsForLinks, seeks_causes = rows >= kRowsForCauses;
  // Where common causes were held, more are likely, and their price falls to this share. Few rows
  // cannot spare the false ones that this lets in.
  double eased_price = std::min(1.0, 0.45 + 0.55 * kManyRows / rows);
  // Few rows cannot tell whether y follows a term too, nor can the coarser fit under weights.
  bool tells_what_is_shared = !has_few_rows && !is_weighted;
  bool searches_the_sum = rows < kRowsToShowRules;
  Index cause_stride = std::max<Index>(1, std::lround(std::sqrt(rows) / kRowsPerRoot));
  Index proxy_stride = std::max<Index>(1, rows / kRowsForProxies);

  // A factor needs twice the rows, since it has no trend that is tested without the functions.
  bool has_functions(bool is_nominal) const { return rows >= kRowsForFunctions * (1 + is_nominal); }
  bool has_all_indicators(Index levels) const {
    return has_few_rows || (rows <= kSplineRows && levels <= kSplineColumns);
  }
  // The width counts columns and levels.
  Route route(Index width) const {
    if (has_few_rows) return Route::kFewRows;
    const bool is_small = rows <= kSplineRows && width * responses <= kSplineColumns;
    return is_small && !is_weighted ? Route::kSpline : Route::kDictionary;
  }
  Route route_in_graphs(Index width) const {
    return rows < kRowsForHats ? route(width) : Route::kDictionary;
  }
  Route route_of_given() const { return rows > kSplineRows ? Route::kDictionary : Route::kSpline; }
};

}  // namespace npmc
