// The significance test of NonpModelCheck: reduce the null covariates, fit them, and apply the
// window statistic to the residuals.
#pragma once

#include <memory>

#include "engine/hypothesis.hpp"
#include "localpoly/regression.hpp"
#include "reduction/sir.hpp"
#include "reduction/supervised_components.hpp"

namespace npmc {

enum class Reduction { kNone, kSir, kComponents };

struct TestOptions {
  Index window;
  RegressionOptions regression;
  Reduction reduction;
  Index reduction_size;  // slices, or components
  Supervision supervision;
  // A group's columns are screened by ordering the residuals by each column, as in the papers.
  // Otherwise the roles are swapped, as in R.
  bool screen_as_published;
  // SIR's directions, with a row per column of the data, if they were estimated once for all tests.
  Matrix directions;
};

struct NullFit {
  Vector residuals;
  Matrix bandwidths;  // empty if there are no null covariates
  Index exhausted = 0, underdetermined = 0;
  double forced_width = 0;  // of a bandwidth that isolated points forced, and that underfits
};

struct TestOutcome {
  double statistic;  // minus infinity if every tested column is constant
  bool tied;         // the order of the rows decides much of the order of the key
  bool forced, exhausted, underdetermined;
};

struct TestDetail {
  TestOutcome outcome;
  NullFit null;
  Vector key;
};

// Tests on one data set, which share its sorts and cross-products.
class ClassicTests {
 public:
  // Keeps a view of `x`.
  ClassicTests(MatrixView x, VectorView y, TestOptions options);

  std::vector<TestOutcome> run(const std::vector<Hypothesis>& hypotheses, Counter& done) const;
  TestDetail detail(const Hypothesis& hypothesis) const;
  // The first supervised component of a group of columns, supervised by y.
  Vector component(const Indices& group) const;
  // SIR's directions for these columns, with a row per column of the data.
  Matrix directions(const Indices& among) const;

 private:
  const SlicedInverseRegression& sir(Index covariates) const;
  NullFit fit_null(const Indices& null) const;
  Matrix reduce(const Indices& used) const;
  Matrix components(const Indices& used, Index count) const;
  Vector group_key(const Indices& used, const Vector& residuals) const;
  TestOutcome test(const Indices& tested, const NullFit& fit, Vector* key) const;

  Columns columns_;
  Vector y_, centred_y_;
  TestOptions options_;
  Lazy<std::unique_ptr<SlicedInverseRegression>> sir_;
  std::vector<Lazy<double>> marginal_p_;
};

}  // namespace npmc
