#include "localpoly/search/automatic.hpp"

#include <map>

#include "localpoly/search/weighted_score.hpp"
#include "localpoly/sweep/sweep.hpp"
#include "support/linalg.hpp"
#include "support/parallel.hpp"

namespace npmc {
namespace {

// Bandwidths are the column's range times 2^(step / kStepsPerOctave).
constexpr int kStepsPerOctave = 8, kWidestStep = 3 * kStepsPerOctave,
              kNarrowestStep = -40 * kStepsPerOctave;
// Widened windows are solved one by one. In one column they may hold this many rows in all, or this
// many for each row, which keeps the time linear.
constexpr double kWidenedRows = 3e6, kWidenedRowsPerRow = 4;
// In several columns, or where no sweep exists, the search sees this many rows.
constexpr Index kSearchedRows = 1000, kMostNeighbours = 512;
// A change must lower the score by this share, so that rounding decides nothing.
constexpr double kLeastGain = 1e-9;

class AutomaticSearch {
 public:
  AutomaticSearch(const Sample& sample, VectorView y, const Vector& weights, Smoother smoother)
      : y_(y),
        weights_(weights),
        smoother_(smoother),
        sample_(sample),
        gaussian_(sample, smoother.degree),
        low_(y.minCoeff()),
        high_(y.maxCoeff()),
        ranges_(sample.columns()),
        fewest_(smoother.terms(sample.columns())) {
    const Matrix& x = sample.x;
    for (Index j = 0; j < x.cols(); ++j) {
      const double range = x.col(j).maxCoeff() - x.col(j).minCoeff();
      ranges_[j] = range > 0 ? range : 1;
    }
  }

  Widening run() {
    const Index columns = ranges_.size();
    best_ = {std::vector<int>(columns, kWidestStep), 2 * fewest_ + 1};
    std::vector<Choice> ladder;
    for (int step = kWidestStep; step >= (columns > 1 ? -8 * kStepsPerOctave : finest_step());
         step -= kStepsPerOctave)
      ladder.push_back({std::vector<int>(columns, step), best_.second});
    try_all(ladder);
    try_neighbours();
    for (const int stride : columns > 1 ? std::vector{12, 8, 4} : std::vector{4, 2, 1}) {
      for (Index j = 0; j < columns; ++j) descend(j, stride);
      if (columns > 1 || stride == 2) try_neighbours();
    }
    return widening(best_);
  }

  void report(Search& search) const {
    std::vector<std::pair<double, double>> curve;
    for (const auto& [choice, score] : known_) {
      if (choice.second == best_.second) curve.emplace_back(widening(choice).bandwidths[0], score);
    }
    search.grid.resize(length(curve), 1);
    search.scores.resize(length(curve), 1);
    for (Index k = 0; k < length(curve); ++k)
      std::tie(search.grid(k, 0), search.scores(k, 0)) = curve[k];
  }

 private:
  // A step per column, and the neighbours.
  using Choice = std::pair<std::vector<int>, Index>;

  Widening widening(const Choice& choice) const {
    Widening result{ranges_, choice.second};
    for (Index j = 0; j < ranges_.size(); ++j)
      result.bandwidths[j] *= std::exp2(static_cast<double>(choice.first[j]) / kStepsPerOctave);
    return result;
  }

  // Where the densest tenth of the values have just a few neighbours, or a 10,000th of many rows.
  int finest_step() const {
    const Index span = std::max(fewest_, sample_.size / 10'000);
    if (sample_.size <= span) return kWidestStep;
    std::vector<double> widths;
    for (Index i = 0; i + span < sample_.size; i += ceil_div(span, 4))
      widths.push_back(sample_.x(i + span, 0) - sample_.x(i, 0));
    const auto tenth = widths.begin() + widths.size() / 10;
    std::nth_element(widths.begin(), tenth, widths.end());
    // The margin keeps log2's last digit from deciding at a power of 2.
    const double step = kStepsPerOctave * (std::log2(*tenth / ranges_[0]) - 2) - 1e-9;
    return static_cast<int>(std::max<double>(step, kNarrowestStep));
  }

  double score(const Choice& choice) const {
    const Widening windows = widening(choice);
    if (ranges_.size() > 1) {
      Sample own = sample_;
      return score_of_fit(fit_widening(own, smoother_, windows, {}, 0), y_, weights_,
                          Criterion::kCV, true);
    }
    const Index k = std::min(choice.second, sample_.size);
    double widened = 0;
    const auto is_sparse = [&](Index first, Index count) {
      return sample_.x(std::min(first + count, sample_.size) - 1, 0) - sample_.x(first, 0) >
             1.5 * windows.bandwidths[0];
    };
    for (Index start = 0; start < sample_.size; start += 64 * k) {
      if (!is_sparse(start, 64 * k)) continue;
      for (Index i = start; i + k <= std::min(start + 64 * k, sample_.size); i += k)
        widened += is_sparse(i, k) ? square(k) : 0;
    }
    if (widened > std::max(kWidenedRows, kWidenedRowsPerRow * sample_.size)) return kInfinity;
    return score_widened(sample_, y_, weights_, smoother_, windows, low_, high_, gaussian_);
  }

  // Whether one of them is the new best.
  bool try_all(std::vector<Choice> choices) {
    choices.erase(std::remove_if(choices.begin(), choices.end(),
                                 [&](const Choice& each) { return known_.count(each); }),
                  choices.end());
    Vector scores(length(choices));
    parallel_for(scores.size(), 200.0 * sample_.x.size() * scores.size(),
                 [&](Index k) { scores[k] = score(choices[k]); });
    bool moved = false;
    for (Index k = 0; k < scores.size(); ++k) {
      known_[choices[k]] = scores[k];
      if (scores[k] < least_ * (1 - kLeastGain))
        least_ = scores[k], best_ = choices[k], moved = true;
    }
    return moved;
  }

  // More neighbours go with a narrower bandwidth, so each count is also tried with half of it.
  void try_neighbours() {
    std::vector<Choice> choices;
    const Index most = std::min(sample_.size / 2, std::max(kMostNeighbours, 4 * fewest_));
    for (Index count = fewest_; count <= most;
         count = count * (sample_.size > 20'000 ? 4 : 2) + 1) {
      choices.push_back({best_.first, count});
      if (sample_.size > 20'000) continue;
      choices.push_back(choices.back());
      for (int& step : choices.back().first) step -= kStepsPerOctave;
    }
    try_all(choices);
  }

  void descend(Index column, int stride) {
    for (bool moved = true; moved;) {
      std::vector<Choice> choices;
      for (const int change : {stride, -stride}) {
        choices.push_back(best_);
        int& step = choices.back().first[column];
        step = std::clamp(step + change, kNarrowestStep, kWidestStep);
      }
      moved = try_all(choices);
    }
  }

  VectorView y_;
  const Vector& weights_;
  Smoother smoother_;
  const Sample& sample_;
  GaussianWindows gaussian_;
  double low_, high_;  // of y
  Vector ranges_;
  Index fewest_;  // neighbours
  Choice best_;
  double least_ = kInfinity;
  std::map<Choice, double> known_;
};

}  // namespace

Widening choose_automatically(MatrixView x, VectorView y, const Sample& sample,
                              const Vector& weights, Smoother smoother, Search& search) {
  const Index n = x.rows();
  if (n <= kSearchedRows || (x.cols() == 1 && smoother.degree <= kMaxSweepDegree)) {
    AutomaticSearch all(sample, y, weights, smoother);
    const Widening chosen = all.run();
    if (x.cols() == 1) all.report(search);
    return chosen;
  }
  // Evenly through the sorted rows, so that their given order plays no part.
  Matrix table(n, x.cols() + 1);
  table.leftCols(x.cols()) = x;
  table.rightCols(1) = y;
  const Indices order = widened(sort_rows(table).order);
  Indices rows(kSearchedRows);
  for (Index k = 0; k < kSearchedRows; ++k) rows[k] = order[k * (n - 1) / (kSearchedRows - 1)];
  const Vector some_y = take_rows(y, rows),
               some_weights = weights.size() ? Vector(take_rows(weights, rows)) : weights;
  const Sample some(take_rows(x, rows), some_y, some_weights);
  Widening chosen = AutomaticSearch(some, some_y, some_weights, smoother).run();
  // The rate at which the best bandwidth of a local polynomial shrinks, in the columns that matter.
  const double rate = 1.0 / (4 * (smoother.degree / 2 + 1) + x.cols());
  for (Index j = 0; j < x.cols(); ++j) {
    if (chosen.bandwidths[j] < x.col(j).maxCoeff() - x.col(j).minCoeff())
      chosen.bandwidths[j] *= std::pow(static_cast<double>(kSearchedRows) / n, rate);
  }
  return chosen;
}

}  // namespace npmc
