// Independence in a table of factors alone, which is its counts. Given Z, the rows fall into
// strata, within which X and Y are shuffled against each other under the null hypothesis. There are
// two looks. The sum of the strata's Pearson statistics sees any dependence, and its mean and
// variance under those shuffles are exact however sparse the strata are (Haldane, 1940; Dawson,
// 1954). The statistic of Cochran, Mantel and Haenszel pools the strata, and sees what they have in
// common.
#pragma once

#include <cstdint>

#include "support/types.hpp"

namespace npmc {

struct CountOutcome {
  double log_p = 0;
  double explained = 0;  // Cramer's V squared, beyond chance
  double rows = 0;
  // Whether each side varies within some stratum.
  bool first_varies = false, second_varies = false;
};

// Safe to use from several threads.
class CountTests {
 public:
  // Codes from 0, and NaN where one is missing. A test leaves out the rows that lack one of its
  // own.
  explicit CountTests(MatrixView x);

  CountOutcome test(const Indices& first, const Indices& second, const Indices& given) const;

 private:
  // A number from 0 for each distinct row, which may skip some; and a bound on the numbers.
  struct Labels {
    std::vector<std::int32_t> of;
    Index count;
  };

  static Labels crossed(const Labels& a, const Labels& b);
  Labels labels_of(const Indices& columns) const;

  std::vector<Labels> columns_;  // a missing cell has the last code
  std::vector<bool> is_holey_;
  Vector counts_;  // of each distinct row
};

}  // namespace npmc
