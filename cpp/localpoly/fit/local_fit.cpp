#include "localpoly/fit/local_fit.hpp"

#include <stdexcept>
#include <string>

#include "localpoly/fit/tree_fit.hpp"
#include "localpoly/sweep/sweep.hpp"
#include "localpoly/window/direct_fit.hpp"
#include "localpoly/window/moment_fit.hpp"
#include "localpoly/window/neighbours.hpp"
#include "support/parallel.hpp"

namespace npmc {
namespace {

constexpr Index kMaxTerms = 1000;

enum Outcome : char { kFitted, kUnderdetermined, kEmpty };

// The fits at a set of points: by a fast path where it can be trusted, and directly elsewhere.
class PointFits {
 public:
  // `own_rows` says that the points are the sample's rows, in the order that Neighbours leaves.
  // In one column, a sweep fits those points whose own bandwidth is the `usual` one.
  PointFits(const Sample& sample, const Neighbours& neighbours, Smoother smoother,
            MatrixView points, MatrixView bandwidths, Index term, bool own_rows, double usual = 0)
      : sample_(sample),
        neighbours_(neighbours),
        smoother_(smoother),
        points_(points),
        bandwidths_(bandwidths),
        usual_(bandwidths.rows() == 1 ? bandwidths(0, 0) : usual),
        term_(term),
        own_rows_(own_rows),
        values_(points.rows()),
        leverages_(points.rows()),
        outcomes_(points.rows(), kFitted) {
    const Index count = points.rows();
    if (sample.columns() == 1 && usual_ > 0 && smoother.degree <= kMaxSweepDegree) {
      parallel_spans(count, std::max<Index>(1 << 14, ceil_div(count, 16)), 10.0 * count,
                     [&](Index first, Index last) { by_sweep({first, last}); });
      return;
    }
    const double cost = 0.5 * count * sample.size * smoother.terms(sample.columns());
    if (own_rows && bandwidths.rows() == 1 && suits_tree_fit(smoother, sample.columns(), term)) {
      const Indices nodes = neighbours.subtrees(std::max<Index>(256, count / 128));
      parallel_for(length(nodes), cost / 2, [&](Index k) { by_tree(nodes[k]); });
      return;
    }
    parallel_spans(count, 64, cost, [&](Index first, Index last) {
      sample.columns() == 1 ? directly({first, last}) : by_moments({first, last});
    });
  }

  // `merged` is the sample whose rows the points are, or null if they were taken as given.
  LocalFit collect(const Sample* merged, bool with_leverages = false) const {
    LocalFit fit{merged ? merged->per_observation(values_) : values_};
    for (Index k = 0; k < values_.size(); ++k) {
      if (outcomes_[k] == kFitted) continue;
      (outcomes_[k] == kEmpty ? fit.empty : fit.underdetermined) +=
          merged ? merged->runs.starts[k + 1] - merged->runs.starts[k] : 1;
    }
    if (own_rows_) fit.trace = leverages_.dot(sample_.count.head(sample_.size));
    if (with_leverages) fit.leverages = merged->per_observation(leverages_);
    return fit;
  }

 private:
  struct Workspace {
    explicit Workspace(const PointFits& fits) : direct(fits.sample_, fits.smoother_) {}
    DirectFit direct;
    std::vector<Axis> axes;
    std::vector<Span> spans;
  };

  Index bandwidth_row(Index i) const { return bandwidths_.rows() == 1 ? 0 : i; }

  void centre_on(Index i, Workspace& work) const {
    work.axes.resize(sample_.columns());
    for (Index j = 0; j < sample_.columns(); ++j) {
      work.axes[j] = Axis(smoother_.kernel, points_(i, j), bandwidths_(bandwidth_row(i), j));
    }
  }

  // Keeps a fast path's answer if it is sound, and otherwise solves the window directly.
  void settle(Index i, double value, double leverage, Workspace& work) {
    if (is_sound(value, own_rows_ ? leverage * sample_.heaviest(i) : 0)) {
      values_[i] = value;
      leverages_[i] = leverage;
      return;
    }
    const Index own_row = own_rows_ ? i : kNoRow;
    centre_on(i, work);
    neighbours_.find_for_direct_fit(smoother_.kernel, work.axes, own_row, work.spans);
    const WindowFit fit = work.direct(work.axes, work.spans, own_row, term_);
    values_[i] = fit.value;
    leverages_[i] = 1 - fit.slack;
    outcomes_[i] = fit.empty ? kEmpty : fit.underdetermined ? kUnderdetermined : kFitted;
  }

  void directly(Span span) {
    Workspace work(*this);
    for (Index i = span.first; i < span.last; ++i) settle(i, kNaN, kNaN, work);
  }

  SweepSink settling(Workspace& work) {
    return [this, &work](Span done, const double* values, const double* leverages) {
      if (done.first >> 12 != done.last >> 12) checkpoint();
      for (Index i = done.first; i < done.last; ++i) {
        const bool is_usual = bandwidths_.rows() == 1 || bandwidths_(i, 0) == usual_;
        settle(i, is_usual ? values[i - done.first] : kNaN, leverages[i - done.first], work);
      }
      return true;
    };
  }

  void by_sweep(Span span) {
    Workspace work(*this);
    sweep({sample_, smoother_, usual_, static_cast<int>(term_), points_.data(), span},
          settling(work));
  }

  void by_tree(Index node) {
    Workspace work(*this);
    tree_fit(sample_, neighbours_, smoother_.degree, bandwidths_.row(0).transpose(), node,
             settling(work));
  }

  void by_moments(Span span) {
    Workspace work(*this);
    MomentFit moments(sample_, smoother_);
    for (Index first = span.first; first < span.last; first += Pack::kSize) {
      if (sample_.size > 4096) checkpoint();
      const int lanes = static_cast<int>(std::min<Index>(Pack::kSize, span.last - first));
      for (int lane = 0; lane < lanes; ++lane) {
        centre_on(first + lane, work);
        neighbours_.find(work.axes, work.spans);
        moments.add_window(lane, work.axes, work.spans);
      }
      const auto [values, leverages] = moments.solve(term_);
      for (int lane = 0; lane < lanes; ++lane) {
        const Index i = first + lane;
        const double scale =
            term_ ? term_scale(term_, bandwidths_.row(bandwidth_row(i)).transpose()) : 1;
        settle(i, values[lane] / scale, leverages[lane], work);
      }
    }
  }

  const Sample& sample_;
  const Neighbours& neighbours_;
  Smoother smoother_;
  MatrixView points_, bandwidths_;
  double usual_;
  Index term_;
  bool own_rows_;
  Vector values_, leverages_;
  std::vector<Outcome> outcomes_;
};

}  // namespace

void check_terms(Smoother smoother, Index columns) {
  if (columns > 1 && smoother.degree > 2) {
    throw std::invalid_argument(
        "degree_pol must be 0, 1 or 2 for a fit in several columns; this fit has " +
        std::to_string(columns));
  }
  if (smoother.terms(columns) > kMaxTerms) {
    throw std::invalid_argument(
        "degree_pol=" + std::to_string(smoother.degree) + " in " + std::to_string(columns) +
        " columns has " + std::to_string(smoother.terms(columns)) + " terms, and the limit is " +
        std::to_string(kMaxTerms) + ". Lower degree_pol or use fewer columns");
  }
}

LocalFit fit_observations(Sample& sample, Smoother smoother, VectorView bandwidths, Index term,
                          bool with_leverages) {
  const Neighbours neighbours(
      sample, bandwidths,
      suits_tree_fit(smoother, sample.columns(), term) ? kTreeFitLeafRows : Neighbours::kLeafRows);
  const Matrix row = bandwidths.transpose();
  return PointFits(sample, neighbours, smoother, sample.x.topRows(sample.size), row, term, true)
      .collect(&sample, with_leverages);
}

LocalFit fit_points(Sample& sample, Smoother smoother, MatrixView points, MatrixView bandwidths,
                    Index term) {
  const Neighbours neighbours(sample, bandwidths.colwise().mean().transpose());
  if (bandwidths.rows() > 1) {
    return PointFits(sample, neighbours, smoother, points, bandwidths, term, false)
        .collect(nullptr);
  }
  const Sample distinct(points, Vector::Zero(points.rows()));
  return PointFits(sample, neighbours, smoother, distinct.x.topRows(distinct.size), bandwidths,
                   term, false)
      .collect(&distinct);
}

LocalFit fit_varying(Sample& sample, Smoother smoother, const Sample* points, VectorView usual,
                     const std::function<Matrix(MatrixView)>& vary, Index term) {
  const Neighbours neighbours(sample, usual);
  const Sample& at = points ? *points : sample;
  const Matrix bandwidths = vary(at.x.topRows(at.size));
  return PointFits(sample, neighbours, smoother, at.x.topRows(at.size), bandwidths, term, !points,
                   usual[0])
      .collect(&at, !points);
}

}  // namespace npmc
