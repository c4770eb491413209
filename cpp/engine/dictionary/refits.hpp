#pragma once

#include <map>

#include "engine/dictionary/cell_screen.hpp"
#include "engine/dictionary/plain_terms.hpp"

namespace npmc {

// Least squares of one column of values, on one space after another.
class Refits {
 public:
  Refits(const Dictionary& dictionary, const Vector& values)
      : dictionary_(dictionary), values_(values), length_(values.norm()) {}

  void fit(std::shared_ptr<const TensorSpace> next) {
    space = std::move(next);
    std::vector<double> sums;
    const auto add = [&](const Tensor& term) {
      const auto [entry, is_new] = sums_by_term.try_emplace(term.key());
      if (is_new) entry->second = dictionary_.products(term, values_);
      sums.insert(sums.end(), entry->second.begin(), entry->second.end());
    };
    for (const Tensor& term : space->terms()) add(term);
    add(space->absorbed());
    coefficients = space->solve(Vector::Map(sums.data(), length(sums)));
    residuals = space->less_fit(values_, coefficients);
    is_exact_ = residuals.norm() <= kExactShare * length_;
    correlation_ = dictionary_.sample.clusters.correlation(residuals);
  }

  void fit(std::vector<Tensor> terms) {
    fit(std::make_shared<TensorSpace>(dictionary_, space->absorbed(), std::move(terms),
                                      space.get()));
  }

  bool is_exact() const { return is_exact_; }

  // Of each set of places, given the pieces that it has in the fit.
  std::vector<Missed> screen(const std::vector<Indices>& sets, const Indices& pieces,
                             const std::vector<double>& log_levels) const {
    std::vector<Missed> found(sets.size());
    const RowWeights& weights = dictionary_.sample.weights;
    const Vector weighted = weights.empty() ? Vector() : Vector(weights.scaled(residuals));
    const Vector& left = weights.empty() ? residuals : weighted;
    const WithSquares all = with_squares(left),
                      surveyed = stride > 1 ? with_squares(left, stride) : WithSquares();
    parallel_for(length(sets), 1.5 * length(sets) * values_.size(), [&](Index k) {
      std::vector<const BinnedColumn*> columns;
      double clumping = kInfinity;
      for (const Index place : sets[k]) {
        columns.push_back(&dictionary_.column(place));
        clumping = std::min(clumping, columns.back()->clumping);
      }
      const Index size = pieces[k] ? tensor_of(dictionary_, sets[k], pieces[k]).size() : 0;
      const Index step = pieces[k] || length(columns) == 1 ? 1 : stride;
      // Moulton's factor: how much the clusters inflate the variance of a score.
      found[k] = screen_cells(columns, step > 1 ? surveyed : all, pieces[k], size,
                              1 + correlation_ * clumping, log_levels[k], step);
    });
    return found;
  }

  std::shared_ptr<const TensorSpace> space;
  Vector coefficients, residuals;
  Index stride = 1;  // of the screen for new interactions
  std::map<Tensor::Key, Vector> sums_by_term;

 protected:
  const Dictionary& dictionary_;
  const Vector& values_;

 private:
  // Residuals below this share of the values are the rounding error of an exact fit.
  static constexpr double kExactShare = 1e-7;

  double length_, correlation_ = 0;
  bool is_exact_ = false;
};

}  // namespace npmc
