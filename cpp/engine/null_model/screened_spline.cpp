// A null model: the adaptive spline (Gu, 2013), with its residuals projected off the directions in
// which it is free, the columns, and functions of its fit. A penalised fit leaves a bias within its
// own span, and a screened one leaves out weak effects. Projecting both off makes the residuals
// those of least squares, whose leverages are known.
#include "engine/null_model/adaptive_spline.hpp"
#include "engine/null_model/null_model.hpp"
#include "engine/null_model/products.hpp"

namespace npmc {
namespace {

// The most smooth directions of the null fit that are projected off.
constexpr Index kMaxSpan = 80;
// The most products that make up for a search cut short, of y and of a tested column.
constexpr Index kMaxNullProducts = 96, kMaxOwnProducts = 32;
// What one search for a spline's terms may cost, in nanoseconds: so much, and so much a row.
constexpr double kBudget = 25e6, kBudgetPerRow = 1500;

class ScreenedSpline : public NullModel {
 public:
  ScreenedSpline(const Observations& sample, const Response& of, const Indices& null)
      : sample_(sample), table_(sample.table), n_(table_.rows()), features_(table_.features(null)) {
    route = Route::kSpline, response = &of, places = null;
    const AdaptiveFit fit = search(of.y);
    fitted = of.y - fit.residuals;
    for (const Index f : fit.used) used.push_back(features_[f]->place());
    used = sorted_distinct(used);
    basis_.add(fit.span(features_, at_most(kMaxSpan, 8)), n_ / 2);
    basis_.add(plain_columns(), 2 * n_ / 3);
    if (fit.cut_short)
      add_products(table_, places, fit.residuals, at_most(kMaxNullProducts, 8), basis_);
    residuals = basis_.remove_from(fit.residuals);
    // Without noise some structure always remains, and within clusters it is no error of the fit.
    if (sample.clusters.empty() && residuals.norm() > 1e-3 * of.y.norm()) {
      const Index before = basis_.rank();
      too_stiff = add_waves(table_, places, residuals, at_most(kMaxNullProducts, 5), basis_);
      residuals = basis_.remove_from(residuals, before);
    }
    if (residuals.norm() <= 1e-10 * fit.residuals.norm()) residuals.setZero();
    variance = residuals.squaredNorm() / (n_ - basis_.rank());
    nuisance = std::make_shared<Subspace>(basis_);
  }

  OwnFit regress(const Vector& values) const override {
    AdaptiveFit fit = search(values);
    OwnFit regression{fit.residuals, {}, {}};
    for (const Index f : fit.used) regression.used.push_back(features_[f]);
    regression.enlarge = [this,
                          missed = fit.cut_short ? fit.residuals : Vector()](const Vector* own) {
      const auto larger = with_functions(sample_, basis_, own);
      if (missed.size())
        add_products(table_, places, missed, at_most(kMaxOwnProducts, 16), *larger);
      return Enlarged{larger};
    };
    return regression;
  }

 private:
  AdaptiveFit search(const Vector& values) const {
    return fit_adaptively(features_, values, sample_.clusters, kBudget + kBudgetPerRow * n_);
  }

  Index at_most(Index count, Index rows_each) const { return std::min(count, n_ / rows_each); }

  // Levels, lines and first waves. Each kind enters whole, where the rows can afford it.
  Matrix plain_columns() const {
    std::vector<VectorView> indicators, lines, curves, chosen;
    for (const Index place : places) {
      for (const Feature& feature : table_.features_at(place))
        (table_.is_nominal(place) ? indicators : lines).emplace_back(feature.values());
      if (const auto wave = table_.features_at(place).back().shapes().col(1); !wave.isZero(0))
        curves.emplace_back(wave);
    }
    for (const auto& [kind, most] :
         {std::pair{&indicators, 3 * n_ / 5}, {&lines, n_ / 4}, {&curves, n_ / 40}}) {
      for (Index k = 0; k < length(*kind) && length(*kind) <= most; ++k)
        chosen.emplace_back((*kind)[k]);
    }
    // These mend a wrong link, as of a binary or a count response.
    Matrix links;
    if (!used.empty() && sample_.plan.has_links)
      links = smooth_functions(fitted, table_.quantiles(), smooth_count(sample_.units()) / 2);
    for (Index k = 1; k < links.cols(); ++k) chosen.emplace_back(links.col(k));
    return side_by_side(chosen, n_);
  }

  const Observations& sample_;
  const CanonicalTable& table_;
  Index n_;
  std::vector<const Feature*> features_;
  Subspace basis_;
};

}  // namespace

std::shared_ptr<const NullModel> screened_spline(const Observations& sample,
                                                 const Response& response, const Indices& places) {
  return std::make_shared<ScreenedSpline>(sample, response, places);
}

}  // namespace npmc
