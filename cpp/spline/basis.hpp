// The basis of a cubic smoothing-spline ANOVA model.
#pragma once

#include "support/types.hpp"

namespace npmc {

// How a column maps to the unit interval, or to level codes.
struct Covariate {
  double low, width;
  Index levels;  // 0 for a continuous column
};

// The columns of a main effect or of an interaction.
using Term = Indices;

// Each column has an unpenalised linear part (continuous, or two levels) and a penalised part (the
// cubic spline kernel, or the nominal kernel for three levels or more). A term splits into every
// product of one part per column. The all-linear product is parametric; the others are components.
class SplineBasis {
 public:
  struct Factor {
    Index column;
    bool penalised;
  };
  struct Product {
    Index term;
    std::vector<Factor> factors;
  };

  // `knots` are rows in the original units. The first `linear_terms` terms are parametric only.
  // A term that has a constant column is left out.
  SplineBasis(std::vector<Covariate> covariates, const std::vector<Term>& terms, Index linear_terms,
              MatrixView knots);

  // The intercept comes first.
  const std::vector<Product>& parametric() const { return parametric_; }
  const std::vector<Product>& components() const { return components_; }
  Index knots() const { return knots_.rows(); }
  const Matrix& encoded_knots() const { return knots_; }
  Index levels(Index column) const { return covariates_[column].levels; }
  bool is_main_effect(Index component) const { return components_[component].factors.size() == 1; }

  // Rows in the original units, to the linear part of each column: x - 1/2 on the unit interval.
  // A nominal column keeps its codes, of which a negative one stands for an unseen level.
  Matrix encode(MatrixView x) const;
  // Whether all these rows lie in the unit interval, and have known levels.
  bool is_inside(const Matrix& encoded) const;
  void fill_parametric(const Matrix& encoded, Eigen::Ref<Matrix> out) const;
  // Column g * knots() + k of `out` is the sum over components c of weights(c, g) times the kernel
  // of c at knot k. Beyond the unit interval a spline continues as a straight line.
  void fill_kernels(const Matrix& encoded, const Matrix& weights, Eigen::Ref<Matrix> out) const;
  // The same at the knots themselves, which is the penalty.
  Matrix penalties(const Matrix& weights) const;

 private:
  void add_products(Index term, const Term& columns, bool linear_only);
  void fill_penalised(const Matrix& encoded, Index column, Index knot, bool inside,
                      double* out) const;

  std::vector<Covariate> covariates_;
  std::vector<Product> parametric_, components_;
  Matrix knots_;  // encoded
};

// The range of each continuous column, extended by 5% a side. `levels` is 0 for those.
std::vector<Covariate> describe_covariates(MatrixView x, const Indices& levels);

// gss's number of basis rows, max(30, 10 n^(2/9)).
Index default_knot_count(Index rows);

// Distinct rows spread through the data. They depend on the values alone, not on the rows' order.
// A level that `count` rows miss gets a row of its own, since it could have no effect otherwise.
Indices choose_knots(MatrixView x, const Indices& levels, Index count);

}  // namespace npmc
