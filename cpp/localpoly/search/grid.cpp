#include "localpoly/search/grid.hpp"

#include "localpoly/window/window_edges.hpp"
#include "support/parallel.hpp"

namespace npmc {
namespace {

// Order statistics of the distances between all pairs of values. One pass over the sorted values
// counts the pairs within a threshold; a few passes bracket the rank closely enough to list them.
class PairDistances {
 public:
  explicit PairDistances(const Sample& sample) : n_(sample.observations()), x_(sample.x.data()) {
    if (sample.size == n_) return;
    repeated_.reserve(n_ + Sample::kPadding);
    for (Index k = 0; k < sample.size; ++k) {
      const auto count = static_cast<Index>(sample.count[k]);
      repeated_.insert(repeated_.end(), count, x_[k]);
      zeros_ += count * (count - 1) / 2;
    }
    repeated_.resize(n_ + Sample::kPadding, repeated_.back());
    x_ = repeated_.data();
  }

  Index pairs() const { return n_ * (n_ - 1) / 2; }

  // The distances of rank `rank` and `rank + 1`, counted from 0. The second is infinite if there
  // is none.
  std::pair<double, double> ranked(Index rank) const {
    if (rank + 1 < zeros_) return {0, 0};
    // Invariant: low.pairs <= rank < high.pairs.
    Cut low = zeros_ > 0 ? cut(0) : Cut{0, 0, 0};
    if (rank < zeros_) return {0, low.beyond};
    Cut high{x_[n_ - 1] - x_[0], kInfinity, pairs()};
    double threshold = first_guess(rank);
    const double margin = std::min(0.2 * n_, 4 * std::sqrt(n_));
    for (int pass = 0; high.pairs - low.pairs > std::max(5 * margin, 64.0); ++pass) {
      if (low.beyond == high.within)
        return {high.within, rank + 1 < high.pairs ? high.within : high.beyond};
      const Cut next = cut(std::clamp(threshold, low.beyond, std::nextafter(high.within, 0.0)));
      const bool short_of_rank = next.pairs <= rank;
      (short_of_rank ? low : high) = next;
      if (pass >= 3 && pass % 2 == 1) {
        threshold = std::sqrt(std::max(low.beyond, 1e-9 * high.within)) * std::sqrt(high.within);
        continue;
      }
      // The count is nearly linear in the threshold. Aim a little past the rank, so that the next
      // cut falls on its other side.
      const double target = rank + (short_of_rank ? margin : -margin);
      const Cut origin{0, 0, zeros_};
      const bool unbounded = high.beyond == kInfinity && low.pairs > zeros_;
      const Cut &a = unbounded ? origin : low, &b = unbounded ? low : high;
      threshold = a.within + (b.within - a.within) * (target - a.pairs) / (b.pairs - a.pairs);
    }

    std::vector<double> listed;
    listed.reserve(high.pairs - low.pairs);
    for_each_end(low.within, {0, n_}, [&](Index i, Index end) {
      for (; end < n_ && x_[end] - x_[i] <= high.within; ++end) listed.push_back(x_[end] - x_[i]);
    });
    const auto wanted = listed.begin() + (rank - low.pairs);
    std::nth_element(listed.begin(), wanted, listed.end());
    return {*wanted,
            wanted + 1 == listed.end() ? high.beyond : *std::min_element(wanted + 1, listed.end())};
  }

 private:
  struct Cut {
    double within;  // the largest distance at or below the threshold
    double beyond;  // the smallest above it
    Index pairs;    // how many are at or below it
  };

  // Calls visit(i, end), where end is the first row further than `threshold` above row i.
  template <class Visit>
  void for_each_end(double threshold, Span rows, const Visit& visit) const {
    const Index start = rows.first == 0 ? 0 : window_span(x_, n_, x_[rows.first], threshold).last;
    EdgeTracker<true> edge(x_, n_, threshold, start);
    for (Index i = rows.first; i < rows.last; i += Pack::kSize) {
      Index ends[Pack::kSize];
      edge.advance(Pack::load(x_ + i), x_[i + Pack::kSize - 1], ends);
      for (Index lane = 0; lane < std::min<Index>(Pack::kSize, rows.last - i); ++lane) {
        visit(i + lane, ends[lane]);
      }
    }
  }

  Cut cut(double threshold) const {
    constexpr Index kSpan = 1 << 16;
    std::vector<Cut> parts(ceil_div(n_, kSpan));
    parallel_spans(n_, kSpan, 4.0 * n_, [&](Index first, Index last) {
      Cut part{0, kInfinity, 0};
      for_each_end(threshold, {first, last}, [&](Index i, Index end) {
        part.pairs += end - i - 1;
        part.within = std::max(part.within, x_[end - 1] - x_[i]);
        if (end < n_) part.beyond = std::min(part.beyond, x_[end] - x_[i]);
      });
      parts[first / kSpan] = part;
    });
    Cut total{0, kInfinity, 0};
    for (const Cut& part : parts) {
      total = {std::max(total.within, part.within), std::min(total.beyond, part.beyond),
               total.pairs + part.pairs};
    }
    return total;
  }

  // The threshold that would hold the rank if the values were spaced as they are near the median.
  double first_guess(Index rank) const {
    const Index first = n_ / 4, last = n_ - 1 - first;
    return (x_[last] - x_[first]) / (last - first) * (1.2 * rank / n_ + 0.2);
  }

  Index n_;
  const double* x_;
  std::vector<double> repeated_;  // the values with their ties, if they have any
  Index zeros_ = 0;
};

}  // namespace

Vector equally_spaced(double from, double to, Index count) {
  Vector values = Vector::Constant(count, from);
  for (Index k = 1; k < count; ++k) {
    values[k] = k == count - 1 ? to : from + k * ((to - from) / (count - 1));
  }
  return values;
}

Vector bandwidth_grid(const Sample& sample, Index count) {
  if (sample.size == 1) return Vector::Zero(count);
  const PairDistances distances(sample);
  // R's default quantile, with its position counted from 1 so that it rounds in the same way.
  const double position = 1 + (distances.pairs() - 1) * 0.01,
               fraction = position - std::floor(position);
  const auto [below, above] = distances.ranked(static_cast<Index>(position) - 1);
  const double lowest =
      fraction > 0 && above != below ? (1 - fraction) * below + fraction * above : below;
  return equally_spaced(lowest, (sample.x(sample.size - 1, 0) - sample.x(0, 0)) / 2, count);
}

}  // namespace npmc
