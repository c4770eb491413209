"""A wide table and a long one, from the terms that their searches chose to the p-value."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from nonpmodelcheck import significance
from nonpmodelcheck._engine.multiscale import MultiscaleTests
from tests.reference.engine.combination import combine
from tests.reference.engine.looks import look_at
from tests.reference.engine.shared_dictionary import SharedDictionary
from tests.reference.engine.table import Table

# The rows and columns, what the tested column follows, and what y does.
ROUTES = {
    "long": (4100, 4, lambda x: x[1], lambda x: np.sin(2 * x[1]) + 0.04 * x[0]),
    "long, a wave": (4100, 3, lambda x: 0, lambda x: x[1] + 0.12 * np.sin(4 * x[0])),
    "wide, a product": (500, 62, lambda x: 0.5 * x[2], lambda x: x[1] + 0.25 * x[0] * x[1]),
    "wide, a shared step": (400, 61, lambda x: 3.0 * (x[1] > 0.4), lambda x: 3.0 * (x[1] > 0.4)),
}


@pytest.mark.large
@pytest.mark.parametrize("name", ROUTES)
def test_all_the_stages_together(name, rng):
    n, d, parent, mean = ROUTES[name]
    X = np.asfortranarray(rng.normal(size=(n, d)))
    X[:, 0] += parent(X.T)
    y = mean(X.T) + rng.normal(size=n)
    core, table = MultiscaleTests(X, y, [0] * d, []).compiled(1), Table(X, y, [0] * d)
    [place], places = table.places([0]), table.places(range(1, d))
    chosen, own = core.terms_stage(places, table.features[place][-1].values)
    null = SharedDictionary(table, places, chosen)
    adjustment = null.adjust(place, own)
    assert bool(adjustment.causes.size) == ("shared" in name)
    expected = combine(look_at(table, [place], null, [adjustment]), False)[0]
    assert_allclose(np.log(significance(X, y, 0).p_values[0]), expected, rtol=0.01, atol=0.002)
