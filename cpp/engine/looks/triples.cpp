#include "engine/looks/triples.hpp"

#include "support/distributions.hpp"
#include "support/parallel.hpp"
#include "support/sort.hpp"
#include "support/tall.hpp"

namespace npmc {
namespace {

// The work grows with the cube of the columns. Of more, those are taken along which the size of the
// residuals varies most.
constexpr Index kTripleColumns = 64;
// A survey has at least so many rows, in which a product that explains a tenth of the residuals
// stands far above all others. Its stride keeps it to the second, but is never above the third.
constexpr Index kSurveyRows = 800, kAmpleRows = 32'000, kLongestStride = 16;
// Up to so many columns, the screen costs a tenth of a test with a stride of 1.
constexpr Index kCheapColumns = 20;
// Shapes are cut off here, in standard deviations, or a row with three rare levels would pass for
// an interaction.
constexpr double kFarthestShape = 2;
// Products of correlated shapes have a larger variance. So many of the best get their own.
constexpr Index kStudentised = 4;
// The columns whose shapes go through one product of matrices.
constexpr Index kColumnsAtOnce = 12;

Index stride_for(Index rows, Index columns) {
  const Index wanted =
      std::max(square(columns) / square(kCheapColumns), ceil_div(rows, kAmpleRows));
  return std::clamp<Index>(std::min(wanted, rows / kSurveyRows), 1, kLongestStride);
}

class Survey {
 public:
  Survey(const Vector& residuals, Index columns)
      : stride_(stride_for(residuals.size(), columns)),
        rows_(ceil_div(residuals.size() - stride_ / 2, stride_)),
        residuals_(strided(residuals, stride_)),
        shapes_(rows_, 3 * columns) {
    if (!residuals_.isZero(0)) residuals_ *= std::sqrt(rows_) / residuals_.norm();
  }

  Index size() const { return length(places_); }

  Matrix shapes_of(const Side& side) const {
    Matrix shapes = side.block(stride_ / 2, rows_, count_in_triples(side), stride_);
    for (auto shape : shapes.colwise()) {
      shape = shape.cwiseMin(kFarthestShape).cwiseMax(-kFarthestShape);
      shape.array() -= shape.mean();
    }
    return shapes;
  }

  // As many of the places as there is room for.
  void add(const CanonicalTable& table, const Indices& places, Index room) {
    Vector weakness = Vector::Zero(length(places));
    for (Index k = 0; k < length(places) && length(places) > room; ++k)
      weakness[k] =
          -tall_cross(shapes_of(side_of(table, places[k])), residuals_.cwiseAbs2()).squaredNorm();
    Indices order = stable_order(weakness);
    order.resize(std::min(length(order), room));
    for (const Index k : order) {
      const Matrix own = shapes_of(side_of(table, places[k]));
      shapes_.middleCols(starts_.back(), own.cols()) = own;
      places_.push_back(places[k]), starts_.push_back(starts_.back() + own.cols());
    }
  }

  auto shapes_at(Index a) const {
    return shapes_.middleCols(starts_[a], starts_[a + 1] - starts_[a]);
  }

  // Of some shapes with each pair of the columns before `end`, the later of which is at `first` or
  // beyond. The ln p is that of the best pair alone.
  Triple best_pair(const Matrix& own, Index first, Index end) const {
    // What the shapes explain alone would echo in every pair of correlated columns.
    Vector left = residuals_;
    for (Index k = 0; k < own.cols(); ++k)
      left -= own.col(k) * (own.col(k).dot(left) / (own.col(k).squaredNorm() + 1e-12));
    const Matrix weighted = own.array().colwise() * left.array();

    struct Rough {
      double excess, statistic;
      Index b, c;
    };
    std::vector<Rough> best;
    for (Index low = first; low < end; low += kColumnsAtOnce) {
      const Index high = std::min(end, low + kColumnsAtOnce), width = starts_[high] - starts_[low];
      Matrix products(rows_, width * own.cols());
      for (Index k = 0; k < own.cols(); ++k)
        products.middleCols(k * width, width) =
            shapes_.middleCols(starts_[low], width).array().colwise() * weighted.col(k).array();
      Matrix scores = tall_cross(shapes_.leftCols(starts_[high - 1]), products).cwiseAbs2() / rows_;
      for (Index k = 1; k < own.cols(); ++k)
        scores.leftCols(width) += scores.middleCols(k * width, width);
      for (Index b = low; b < high; ++b) {
        for (Index c = 0; c < b; ++c) {
          const auto block = scores.block(starts_[c], starts_[b] - starts_[low],
                                          shapes_at(c).cols(), shapes_at(b).cols());
          const double count = block.size() * own.cols(), total = block.sum(),
                       excess = (total - count) / std::sqrt(2 * count);
          if (!(excess > (length(best) < kStudentised ? 0 : best.back().excess))) continue;
          best.insert(std::find_if(best.begin(), best.end(),
                                   [&](const Rough& each) { return each.excess < excess; }),
                      {excess, total, b, c});
          best.resize(std::min(length(best), kStudentised));
        }
      }
    }
    Triple found;
    for (const auto& [excess, statistic, b, c] : best) {
      if (const double log_p = studentised(weighted, b, c); log_p < found.log_p)
        found = {{-1, places_[c], places_[b]}, log_p, statistic * stride_};
    }
    return found;
  }

  Index place(Index a) const { return places_[a]; }

 private:
  // Each product's score over its variance under random signs: of all together, or of the first.
  double studentised(const Matrix& weighted, Index b, Index c) const {
    double total = 0, count = 0, first = 0;
    for (Index i = starts_[b]; i < starts_[b + 1]; ++i) {
      for (Index j = starts_[c]; j < starts_[c + 1]; ++j) {
        for (Index k = 0; k < weighted.cols(); ++k) {
          const Vector terms =
              weighted.col(k).cwiseProduct(shapes_.col(i)).cwiseProduct(shapes_.col(j));
          total += square(terms.sum()) / (terms.squaredNorm() + 1e-12);
          if (++count == 1) first = total;
        }
      }
    }
    return std::min(log_chi_square_tail(total, count), log_chi_square_tail(first, 1));
  }

  Index stride_, rows_;
  Vector residuals_;  // of variance 1
  Matrix shapes_;
  Indices places_, starts_{0};
};

}  // namespace

Triple best_partners(const CanonicalTable& table, const Side& own, const Indices& partners,
                     const Vector& residuals) {
  if (length(partners) < 2) return {};
  const Index count = std::min(length(partners), kTripleColumns);
  Survey survey(residuals, count);
  survey.add(table, partners, count);
  Triple found = survey.best_pair(survey.shapes_of(own), 1, count);
  found.log_p += std::log(count * (count - 1) / 2);
  return found;
}

Triple best_triple(const Observations& sample, const Indices& candidates, const Indices& others,
                   const Vector& residuals) {
  const Index count = std::min(length(candidates) + length(others), kTripleColumns);
  if (length(candidates) < 2 || count < 3) return {};
  Survey survey(sample.weights.scaled(residuals), count);
  survey.add(sample.table, others, std::max(count / 4, count - length(candidates)));
  const Index first = survey.size();
  survey.add(sample.table, candidates, count - first);
  std::vector<Triple> found(count - first);
  // The dearest go first.
  parallel_for(length(found), 1000.0 * length(found) * square(count), [&](Index k) {
    const Index a = count - 1 - k;
    found[k] = survey.best_pair(survey.shapes_at(a), std::max<Index>(1, first), a);
    found[k].places[0] = survey.place(a);
  });
  Triple best = *std::min_element(found.begin(), found.end(),
                                  [](auto& a, auto& b) { return a.log_p < b.log_p; });
  best.log_p += std::log(count * (count - 1) * (count - 2) / 6);
  return best;
}

}  // namespace npmc
