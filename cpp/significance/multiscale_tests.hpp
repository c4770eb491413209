// The test behind significance and select. docs/trust.md explains each step.
#pragma once

#include "null_model/adaptive_spline.hpp"
#include "null_model/hypothesis.hpp"
#include "significance/products.hpp"
#include "significance/redundancy.hpp"
#include "significance/scales.hpp"

namespace npmc {

// Columns are the original ones.
struct MultiscaleOutcome {
  double log_p = 0;
  double loudness = 0;  // orders tests that are all beyond doubt; the lowest is the strongest
  Kind kind = Kind::kNone;
  Index column = -1, partner = -1;  // of the loudest look
  double explained = 0;             // by that look, as a share of the variance of y
  double unexplained = 0;           // by the null model, likewise
  Redundancy redundancy = Redundancy::kNone;
  Indices sources;  // null columns that make a tested one redundant, where they are known
  bool too_stiff = false;
  Vector residuals;  // if asked for
};

class MultiscaleTests {
 public:
  // `clusters` holds one label from 0 per row, or is empty.
  MultiscaleTests(MatrixView x, VectorView y, const Indices& levels, const Indices& clusters,
                  NormalQuantiles quantiles);

  // A hypothesis without tested columns gives `unexplained` alone.
  std::vector<MultiscaleOutcome> run(const std::vector<Hypothesis>& hypotheses, bool with_residuals,
                                     Counter& done) const;

  // Of the candidate columns, given the null ones.
  std::vector<Pair> pairs(const Indices& candidates, const Indices& null, Index count) const;
  // The rows in an order that does not depend on the one they came in.
  const Indices& canonical_rows() const { return table_.original_rows(); }

  // For the comparison with a plain statement of the looks: a basis of all that is projected off,
  // the null fit's residuals, and the trend. The rows are in their original order.
  std::tuple<Matrix, Vector, Vector> ingredients(Index column, const Indices& null) const;

 private:
  struct NullModel {
    Indices places;
    std::vector<const Feature*> features;
    Indices used;      // the places in the fit
    Vector fitted;     // by the spline
    Vector residuals;  // off the nuisance too
    Subspace nuisance;
    double variance;
    bool too_stiff;
  };
  // A tested column's relation to the null columns.
  struct Adjustment {
    Subspace nuisance;
    Vector trend;
    Redundancy redundancy;
    Indices sources;
  };

  Indices places_of(const Indices& features, const Indices& among) const;
  Indices sources_of(const AdaptiveFit& regression, const Vector& values,
                     const NullModel& null) const;
  AdaptiveFit regress(const std::vector<const Feature*>& features, const Vector& values) const;
  Index smooth_count() const;
  NullModel fit_null(const Indices& places) const;
  std::shared_ptr<const NullModel> remembered_null(const Indices& places) const;
  Adjustment adjust(Index place, const NullModel& null) const;
  std::vector<Partner> partners(Index place, const Indices& tested, const NullModel& null) const;
  MultiscaleOutcome test(const Indices& tested, const NullModel& null, bool with_residuals) const;

  CanonicalTable table_;
  Clusters clusters_;
  Vector y_;     // with mean 0 and variance 1
  double sign_;  // that turned it
  // A search asks about one model several times in a row.
  mutable std::mutex mutex_;
  mutable std::shared_ptr<const NullModel> latest_;
};

}  // namespace npmc
