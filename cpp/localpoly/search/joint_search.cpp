// The kernel is a product over columns. So at one row, the moments of all pairs of candidates in
// the first two columns are one matrix product: (weights in column 0)' (weights in column 1 *
// terms).
#include "localpoly/search/joint_search.hpp"

#include <sstream>
#include <stdexcept>

#include "support/parallel.hpp"

namespace npmc {
namespace {

constexpr double kMaxCombinations = 2e6;
// Multiply-adds; about a quarter of an hour on one core.
constexpr double kMaxWork = 1e13;
constexpr Index kRowsPerPass = 256;
constexpr Index kMinTasks = 8;

Index moment_count(Index terms) { return terms * (terms + 3) / 2; }

// Scores the pairs of candidates in columns 0 and 1, with those of the other columns fixed.
class PlaneScorer {
 public:
  PlaneScorer(const Sample& sample, Smoother smoother, Criterion criterion, const Matrix& grid,
              Index plane)
      : sample_(sample),
        smoother_(smoother),
        criterion_(criterion),
        gridsize_(grid.rows()),
        padded_(round_up(gridsize_, Pack::kSize)),
        terms_(smoother.terms(sample.columns())),
        moments_(moment_count(terms_)),
        axes_(sample.columns()),
        whole_sample_{{0, sample.size}},
        direct_(sample, smoother),
        solver_(static_cast<int>(terms_)),
        intercept_(terms_, 0.0),
        first_weights_(Matrix::Zero(kRowsPerPass, padded_)),
        second_weights_(kRowsPerPass, 1),
        design_(kRowsPerPass, std::max(terms_, sample.columns() + 1)),
        products_(kRowsPerPass, moments_),
        weighted_(kRowsPerPass, moments_ * gridsize_),
        sums_(padded_, moments_ * gridsize_),
        squares_(Matrix::Constant(padded_, gridsize_, kInfinity)),
        slack_(Matrix::Zero(padded_, gridsize_)) {
    intercept_[0] = 1.0;
    bool usable = true;
    for (Index j = 2; j < sample.columns(); ++j, plane /= gridsize_) {
      const double bandwidth = grid(plane % gridsize_, j);
      usable &= bandwidth > 0;
      axes_[j] = axis(bandwidth);
    }
    for (Index a = 0; a < gridsize_; ++a) {
      first_axes_.push_back(axis(grid(a, 0)));
      second_axes_.push_back(axis(grid(a, 1)));
      for (Index b = 0; b < gridsize_; ++b) {
        if (usable && grid(a, 0) > 0 && grid(b, 1) > 0) squares_(a, b) = 0;
      }
    }
    extent_ = (sample.x.colwise().maxCoeff() - sample.x.colwise().minCoeff()).transpose();
  }

  void add_row(Index row) {
    if (squares_.minCoeff() == kInfinity) return;
    for (Index j = 0; j < sample_.columns(); ++j) axes_[j].centre = sample_.x(row, j);
    for (Axis& each : first_axes_) each.centre = sample_.x(row, 0);
    for (Axis& each : second_axes_) each.centre = sample_.x(row, 1);
    sums_.setZero();
    for (Index first = 0; first < sample_.size; first += kRowsPerPass) {
      checkpoint();
      const Index rows = round_up(std::min(kRowsPerPass, sample_.size - first), Pack::kSize);
      with_kernel(smoother_.kernel,
                  [&](auto kernel) { fill_tile<decltype(kernel)::value>(first, rows); });
      sums_.noalias() += first_weights_.topRows(rows).transpose() * weighted_.topRows(rows);
    }
    for (Index b = 0; b < gridsize_; ++b) {
      for (Index a = 0; a < gridsize_; a += Pack::kSize) score_pack(row, a, b);
    }
  }

  ScoreSum<double> total(Index pair) const {
    return {squares_(pair % gridsize_, pair / gridsize_),
            slack_(pair % gridsize_, pair / gridsize_)};
  }

 private:
  // A candidate of 0 is never scored; any width will do in its place.
  Axis axis(double bandwidth) const {
    return Axis(smoother_.kernel, 0, bandwidth > 0 ? bandwidth : 1);
  }

  template <Kernel kKernel>
  void fill_tile(Index first, Index rows) {
    const auto weigh = [&](Index column, const Axis& along, double* out) {
      for (Index i = 0; i < rows; i += Pack::kSize) {
        ProductWeight<kKernel> product;
        product.add(Pack::load(&sample_.x(first + i, column)), along);
        // Weights this small cannot matter beside the row's own, and their products would be
        // subnormal, which is slow.
        const Pack weight = product.weight();
        (is_gaussian(kKernel) ? where(1e-100 < weight, weight) : weight).store(out + i);
      }
    };
    const auto top = [&](Matrix& matrix, Index k) { return matrix.col(k).head(rows).array(); };

    design_.col(0).setOnes();
    top(products_, 0) = sample_.count.segment(first, rows).array();
    for (Index j = 0; j < sample_.columns(); ++j) {
      top(design_, 1 + j) =
          (sample_.x.col(j).segment(first, rows).array() - axes_[j].centre) * (1 / extent_[j]);
      if (j < 2) continue;
      weigh(j, axes_[j], second_weights_.data());
      top(products_, 0) *= top(second_weights_, 0);
    }
    expand_terms(design_, rows, sample_.columns(), smoother_.degree);
    for (Index k = 0, slot = 0; k < terms_; slot += k + 2, ++k) {
      top(products_, slot) = top(products_, 0) * top(design_, k);
      for (Index l = 1; l <= k; ++l)
        top(products_, slot + l) = top(products_, slot) * top(design_, l);
      top(products_, slot + k + 1) =
          top(products_, slot) * sample_.mean.segment(first, rows).array();
    }
    for (Index k = 0; k < gridsize_; ++k) {
      weigh(0, first_axes_[k], &first_weights_(0, k));
      weigh(1, second_axes_[k], second_weights_.data());
      for (Index m = 0; m < moments_; ++m) {
        top(weighted_, k * moments_ + m) = top(products_, m) * top(second_weights_, 0);
      }
    }
  }

  void score_pack(Index row, Index a, Index b) {
    const Pack squares = Pack::load(&squares_(a, b));
    const Mask alive = squares < kInfinity;
    if (!any(alive)) return;
    solver_.load(&sums_(a, b * moments_), padded_);
    solver_.factor();
    const auto [estimate, leverage] = solver_.estimate(intercept_.data());
    const Pack value = solver_.if_trusted(estimate, leverage, kTrustLimit), slack = 1.0 - leverage;
    const Mask sound = is_scorable(criterion_, value, slack);
    const auto part = ScoreSum<Pack>::of(criterion_, sample_.count[row], sample_.scatter[row],
                                         sample_.mean[row] - value, slack);
    (squares + where(sound, part.squares)).store(&squares_(a, b));
    (Pack::load(&slack_(a, b)) + where(sound, part.slack)).store(&slack_(a, b));

    const Mask doubtful = without(alive, sound);
    if (!any(doubtful)) return;
    for (int lane = 0; lane < Pack::kSize; ++lane) {
      if (where(doubtful, 1.0)[lane] == 0) continue;
      axes_[0] = first_axes_[a + lane];
      axes_[1] = second_axes_[b];
      const auto exact = row_score(criterion_, sample_, row, direct_(axes_, whole_sample_, row, 0));
      squares_(a + lane, b) += exact.squares;
      slack_(a + lane, b) += exact.slack;
    }
  }

  const Sample& sample_;
  Smoother smoother_;
  Criterion criterion_;
  Index gridsize_, padded_, terms_, moments_;
  std::vector<Axis> axes_, first_axes_, second_axes_;
  std::vector<Span> whole_sample_;
  DirectFit direct_;
  MomentSolver<Eigen::Dynamic> solver_;
  std::vector<Pack> intercept_;
  Vector extent_;
  Matrix first_weights_, second_weights_, design_, products_, weighted_, sums_;
  Matrix squares_, slack_;  // a ScoreSum per pair of candidates
};

double work(Index rows, Index columns, Smoother smoother, Index gridsize) {
  return whole_power(gridsize, columns) * square<double>(rows) *
         moment_count(smoother.terms(columns));
}

}  // namespace

void check_joint_search(Index rows, Index columns, Smoother smoother, Index gridsize) {
  const bool too_many = whole_power(gridsize, columns) > kMaxCombinations;
  if (!too_many && work(rows, columns, smoother, gridsize) <= kMaxWork) return;
  std::ostringstream message;
  message << "a joint bandwidth search (CV2 or GCV2) over " << gridsize << "^" << columns
          << " candidates";
  if (too_many) {
    message << " exceeds the limit of " << static_cast<Index>(kMaxCombinations) << " candidates";
  } else {
    message << " and " << rows << " rows exceeds the limit of " << kMaxWork << " operations";
  }
  message
      << ". Lower gridsize, use fewer columns, or search each column alone with bandwidth=\"CV\"";
  throw std::invalid_argument(message.str());
}

Vector score_combinations(const Sample& sample, Smoother smoother, Criterion criterion,
                          const Matrix& grid) {
  const Index pairs = square(grid.rows());
  Index planes = 1;
  for (Index j = 2; j < grid.cols(); ++j) planes *= grid.rows();
  const Index parts = ceil_div(kMinTasks, planes);
  std::vector<ScoreSum<double>> sums(planes * parts * pairs);
  parallel_for(planes * parts, 0.2 * work(sample.size, grid.cols(), smoother, grid.rows()),
               [&](Index task) {
                 PlaneScorer scorer(sample, smoother, criterion, grid, task / parts);
                 for (Index row = task % parts; row < sample.size; row += parts)
                   scorer.add_row(row);
                 for (Index pair = 0; pair < pairs; ++pair)
                   sums[task * pairs + pair] = scorer.total(pair);
               });
  Vector scores(planes * pairs);
  for (Index k = 0; k < scores.size(); ++k) {
    ScoreSum<double> total;
    for (Index part = 0; part < parts; ++part)
      total += sums[(k / pairs * parts + part) * pairs + k % pairs];
    scores[k] = final_score(criterion, total, sample.observations());
  }
  return scores;
}

}  // namespace npmc
