// A null model for large problems: least squares on terms of the dictionary. The nuisance for a
// column holds the terms of both regressions, y's and its own. The test's bias is the product of
// what the two miss. Where either was seen to miss something, boosted trees on its residuals join
// them.
#include <array>

#include "engine/dictionary/tensor_search.hpp"
#include "engine/dictionary/unseen_bias.hpp"
#include "engine/null_model/null_model.hpp"

namespace npmc {
namespace {

// Hats leave about this share of the variance of a smooth function without noise.
constexpr double kLeftByHats = 1e-5;

class SharedDictionary : public NullModel {
 public:
  SharedDictionary(const Dictionary& dictionary, const Response& of, const Indices& null)
      : dictionary_(dictionary) {
    const TensorFit* whole = of.number < 0 ? nullptr : &whole_fit(dictionary, of);
    plain_ = dictionary.plain_spaces.get(
        null, [&] { return plain_space(dictionary, null, whole ? whole->space.get() : nullptr); });
    fit_ = whole && null == dictionary.sample.table.all_places()
               ? *whole
               : fit_tensors(dictionary, null, plain_, of.y, Role::kResponse, whole);
    route = Route::kDictionary, response = &of, places = null;
    used = fit_.used;
    residuals = fit_.residuals;
    fitted = of.y - residuals;
    nuisance = fit_.space;
    variance = residuals.squaredNorm() / std::max<Index>(1, dictionary.rows() - nuisance->rank());
  }

  OwnFit regress(const Vector& values) const override {
    const std::shared_ptr<const TensorFit> held = own_fit(dictionary_, places, plain_, values);
    const TensorFit& fit = *held;
    OwnFit regression{fit.residuals, {}, {}};
    regression.is_plain = fit.is_plain;
    for (const Index place : fit.used)
      regression.used.push_back(&dictionary_.sample.table.features_at(place)[0]);
    if (std::any_of(fit.pieces.begin(), fit.pieces.end(),
                    [](auto& term) { return term.second > 1; }))
      regression.resolution = kLeftByHats;
    regression.enlarge = [this, held](const Vector* own) { return enlarge(*held, own); };
    return regression;
  }

 private:
  Enlarged enlarge(const TensorFit& own, const Vector* own_fitted) const {
    const Index n = dictionary_.rows();
    std::vector<Tensor> terms = fit_.space->terms();
    for (const auto& [set, pieces] : own.pieces) {
      const Index held = fit_.pieces.count(set) ? fit_.pieces.at(set) : 0;
      if (pieces <= held) continue;
      if (held) remove_term(terms, tensor_of(dictionary_, set, held));
      terms.push_back(tensor_of(dictionary_, set, pieces));
    }
    for (const Tensor& link : own.space->terms()) {
      if (link.owned) terms.push_back(link);
    }
    if (Tensor functions =
            own_fitted ? functions_of(dictionary_, *fit_.space, *own_fitted) : Tensor{};
        functions.owned)
      terms.push_back(std::move(functions));
    std::vector<Vector> found;
    for (const Tensor& trees : {trees_for(dictionary_, fit_), trees_for(dictionary_, own)}) {
      if (!trees.owned) continue;
      terms.push_back(trees);
      found.emplace_back(dictionary_.sample.weights.scaled(Vector::Map(trees.owned->values, n)));
    }
    const bool is_same = own.pieces.empty() && terms.size() == fit_.space->terms().size();
    Enlarged enlarged{is_same ? fit_.space
                              : std::make_shared<TensorSpace>(dictionary_, plain_->absorbed(),
                                                              std::move(terms), fit_.space.get())};
    for (const auto& [set, excess] : own.missed) {
      const auto same = fit_.missed.find(set);
      if (same != fit_.missed.end())
        enlarged.bias = std::max(enlarged.bias, std::sqrt(excess * same->second / n));
    }
    if (length(found) < 2) return enlarged;
    const UnseenBias unseen = unseen_bias(
        side_by_side(std::array{fit_.residuals, own.residuals}, n), side_by_side(found, n));
    enlarged.bias = std::max(enlarged.bias, unseen.overlap), enlarged.shift = unseen.shift;
    return enlarged;
  }

  const Dictionary& dictionary_;
  std::shared_ptr<const TensorSpace> plain_;
  TensorFit fit_;
};

}  // namespace

std::shared_ptr<const NullModel> shared_dictionary(const Dictionary& dictionary,
                                                   const Response& response,
                                                   const Indices& places) {
  return std::make_shared<SharedDictionary>(dictionary, response, places);
}

}  // namespace npmc
