// A column in every so many rows, sorted and binned for the search for cuts.
#pragma once

#include <cstdint>

#include "support/sort.hpp"

namespace npmc {

// The middle one of every so many rows.
template <class Values>
auto strided(const Values& values, Index stride) {
  return values(Eigen::seqN(stride / 2, ceil_div(values.rows() - stride / 2, stride), stride),
                Eigen::placeholders::all);
}

struct ThinnedColumn {
  static constexpr Index kBins = 32;

  // A factor's codes are their own bins.
  ThinnedColumn(Vector thinned, bool are_codes) : values(std::move(thinned)) {
    RowRuns runs = sort_rows(values);
    const Indices of_rows =
        are_codes ? Indices(values.begin(), values.end()) : rank_bins(doubled_ranks(runs), kBins);
    bins.assign(of_rows.begin(), of_rows.end());
    const Index half = runs.starts[runs.count() / 2];
    below = values[runs.order[std::max<Index>(0, half - 1)]], above = values[runs.order[half]];
    order = std::move(runs.order);
  }

  Vector values;
  Rows order;
  std::vector<std::uint8_t> bins;
  double below, above;  // the middle of its distinct values
};

}  // namespace npmc
