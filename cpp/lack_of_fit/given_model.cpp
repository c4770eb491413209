#include "lack_of_fit/given_model.hpp"

#include "engine/dictionary/tensor_space.hpp"

namespace npmc {
namespace {

Tensor term_of_levels(VectorView codes) {
  Vector knots(static_cast<Index>(codes.maxCoeff()) + 1);
  for (Index k = 0; k < knots.size(); ++k) knots[k] = k;
  const auto column = std::make_shared<const OwnedColumn>(codes, std::move(knots));
  return {{&column->finest()}, column};
}

class GivenModel : public NullModel {
 public:
  GivenModel(const Dictionary& dictionary, const Response& of, const Matrix& design,
             const Matrix& absorbed, const InverseRoot& root) {
    const Observations& sample = dictionary.sample;
    const Index n = dictionary.rows();
    const auto span = std::make_shared<Whitened>(root);
    span->add(sample.weights.roots(n), n);
    span->add(sample.weights.scaled(design), n);
    nuisance = span, route = absorbed.cols() ? Route::kDictionary : sample.plan.route_of_given();
    // Many rows take the dictionary's passes, which screen the looks and hold no tall matrices.
    if (route == Route::kDictionary && root.empty()) {
      const Matrix basis = span->mapped([](const Matrix& part) { return part; });
      std::vector<Tensor> lines(basis.cols() - 1);
      parallel_for(length(lines), 20.0 * basis.size(), [&](Index k) {
        const auto column = std::make_shared<const OwnedColumn>(
            sample.weights.unscaled(std::sqrt(n) * basis.col(k + 1)), 2);
        lines[k] = {{&column->axis(1)}, column};
      });
      for (Index k = 1; k < absorbed.cols(); ++k)
        lines.insert(lines.begin() + k - 1, term_of_levels(absorbed.col(k)));
      nuisance = std::make_shared<TensorSpace>(
          dictionary, absorbed.cols() ? term_of_levels(absorbed.col(0)) : Tensor{},
          std::move(lines));
    }
    response = &of;
    residuals = nuisance->remove_from(of.y);
    if (residuals.norm() <= 1e-7 * of.y.norm()) residuals.setZero();
    fitted = of.y - residuals;
    variance = residuals.squaredNorm() / std::max<Index>(1, n - nuisance->rank());
  }

  OwnFit regress(const Vector& values) const override {
    return {
        nuisance->remove_from(values), {}, [this](const Vector*) { return Enlarged{nuisance}; }};
  }
};

}  // namespace

std::shared_ptr<const NullModel> given_model(const Dictionary& dictionary, const Response& response,
                                             const Matrix& design, const Matrix& absorbed,
                                             const InverseRoot& root) {
  return std::make_shared<GivenModel>(dictionary, response, design, absorbed, root);
}

}  // namespace npmc
