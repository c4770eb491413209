"""The generalised linear models of glum."""

import itertools
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._inputs.columns import Source, is_frame
from ..forms.contrasts import SingleIndex
from ..forms.families import Family, Link
from . import formulas
from .learner import Learner


def _family(model: Any) -> Family:
    family, link = model.family_instance, model.link_instance
    found = Family(link.inverse, link.inverse_derivative, family.unit_variance)
    if type(family).__name__ == "BinomialDistribution":
        return found._replace(counts="successes")
    is_poisson = type(family).__name__ == "PoissonDistribution" or getattr(family, "power", 0) == 1
    return found._replace(counts="events") if is_poisson else found


def learner(model: Any) -> Learner:
    spec = getattr(model, "X_model_spec_", None)
    names = list(dict.fromkeys(model.term_names_))
    if getattr(model, "_feature_dtypes_", None) is None and names[0].startswith("_col_"):
        names = []  # which it made up for an array

    def columns(labels: list[str]) -> Sequence[str] | None:
        if spec is None:
            return names or None
        terms = formulas.of_formulaic(spec, labels)
        return list(dict.fromkeys(name for term in terms for name in term.variables))

    def matrix(features: Any) -> Any:
        # The second is that of older releases.
        convert = getattr(model, "_convert_from_df", None) or model._convert_from_pandas
        try:
            return convert(features) if is_frame(features) else features
        except sys.modules["formulaic"].errors.FactorEvaluationError as error:
            raise ValueError(
                f"the model's formula cannot be worked out here ({error}). Put its terms in "
                "columns of X, or pass its predictions"
            ) from None

    def form(features: Any) -> SingleIndex:
        table = matrix(features)
        parts = getattr(table, "matrices", [table])
        # A factor is kept as its codes, of which -1 is a missing cell. Those give every level an
        # effect, which a dropped first level has only through an intercept.
        are_coded = [
            hasattr(part, "categories") and (model.fit_intercept or not part.drop_first)
            for part in parts
        ]
        factors = tuple(part.indices for part in itertools.compress(parts, are_coded))
        numbers = [
            part.toarray() if hasattr(part, "toarray") else part
            for part, is_coded in zip(parts, are_coded, strict=True)
            if not is_coded
        ]
        return SingleIndex(
            _family(model),
            model.linear_predictor(table),
            np.column_stack([np.ones((len(features), int(model.fit_intercept))), *numbers]),
            factors,
        )

    def categorical(source: Source) -> Sequence[str]:
        known = dict(zip(source.labels or (), source.columns, strict=False))
        return (
            ()
            if spec is None
            else formulas.factors_among(formulas.of_formulaic(spec, known), known)
        )

    link, response = model.link_instance, getattr(model, "y_model_spec_", None)
    return Learner(
        lambda features: link.inverse(model.linear_predictor(matrix(features))),
        columns,
        model.n_features_in_ if not names else None,
        link=Link(type(link).__name__, link.link, link.inverse),
        form=form,
        is_refitted=True,
        categorical=categorical,
        transformed=("", ())
        if response is None
        else formulas.transformed(formulas.of_formulaic(response, ())),
    )
