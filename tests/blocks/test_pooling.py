"""The pooling of blocks, against plain statements of it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from nonpmodelcheck._blocks import evidence
from nonpmodelcheck._engine.multiscale import Clues, MultiscaleTests, Outcome
from nonpmodelcheck._significance.partials import Partial, mean_partial


def outcome(score, p_values, bias=0.0):
    """Of a line with this normal score, and of looks with these p-values."""
    trend = -np.sign(score) * np.log(2 * stats.norm.sf(abs(score)))
    looks = np.c_[np.arange(len(p_values)), np.full(len(p_values), 0.1), np.log(p_values)]
    own = np.log(p_values[0])
    return Outcome(own, 0, 1, 0, -1, 0, own, rows=100, clues=[Clues(trend, 0.6, looks)], bias=bias)


def truncated_product(p_values, worth):
    count, excess = round(worth), np.log(0.2 / p_values).clip(0).mean()
    ks = np.arange(1, count + 1)
    return stats.binom.pmf(ks, count, 0.2) @ stats.gamma.sf(count * excess, ks) if excess else 1


def sidak(p_values, weights):
    return 1 - np.max((1 - np.array(p_values)) ** (1 / np.array(weights)))


@pytest.mark.parametrize("seed", range(20))
def test_against_the_formulas(seed):
    rng = np.random.default_rng(seed)
    count, bias = rng.integers(2, 60), rng.uniform(0, 0.3)
    scores, p_values = rng.normal(0.3, 1, count), rng.random((count, 4)) ** 1.3
    of_line, of_look = (max(1, 1 / (1 / count + own**2 + bias**2)) for own in (0.15, 0.07))
    line = 2 * stats.norm.sf(abs(scores.mean()) * np.sqrt(of_line))
    looks = [truncated_product(own, of_look) for own in p_values.T]
    whole = truncated_product(p_values[:, 0], of_line)
    expected = sidak([sidak([*looks, line], [0.1] * 4 + [0.6]), whole], [0.95, 0.05])
    outcomes = [outcome(*pair, bias) for pair in zip(scores, p_values, strict=True)]
    found = evidence.pooled(outcomes, [[0]] * count)
    assert found.p_value == pytest.approx(expected, rel=1e-6)
    assert found.rows == 100 * count


def test_a_small_shared_bias_is_no_finding_in_any_number_of_blocks(rng):
    outcomes = [outcome(0.1 + rng.normal(), rng.random(4)) for _ in range(5000)]
    assert evidence.pooled(outcomes, [[0]] * 5000).p_value > 0.05


def test_lines_of_opposite_signs_cancel():
    same, opposite = ([outcome(2 * sign**k, [0.5] * 4) for k in range(10)] for sign in (1, -1))
    assert evidence.pooled(same, [[0]] * 10).p_value < 1e-6
    assert evidence.pooled(opposite, [[0]] * 10).p_value > 0.99
    assert evidence.pooled(same, [[0]] * 10, are_dependent=True).p_value > 0.05


def test_evidence_beyond_a_double_stays_finite():
    strong = outcome(1, [0.5] * 4)
    strong = strong._replace(log_p=-1e5, clues=[strong.clues[0]._replace(trend=1e5)])
    assert -np.inf < evidence.pooled([strong] * 50, [[0]] * 50).log_p < -1e5


@pytest.mark.parametrize("sign", [1, -1])
def test_the_core_gives_a_lines_sign_and_weights_of_at_most_one(sign, rng):
    x = np.asfortranarray(rng.normal(size=(2000, 3)))
    y = sign * 0.1 * x[:, 0] + x[:, 1] + rng.normal(size=2000)
    (clues,) = MultiscaleTests(x, y, [0] * 3, []).run([([0], [1, 2])], 1, None)[0].clues
    design = np.c_[np.ones(2000), x[:, 1:]]
    left, own = (v - design @ np.linalg.lstsq(design, v, rcond=None)[0] for v in (y, x[:, 0]))
    score = left @ own / np.linalg.norm(left * own)
    assert np.sign(clues.trend) * stats.norm.isf(np.exp(-abs(clues.trend)) / 2) == pytest.approx(
        score, rel=0.1
    )
    assert 0.5 < clues.trend_weight + clues.looks[:, 1].sum() <= 1 + 1e-9
    assert len(np.unique(clues.looks[:, 0])) == len(clues.looks)


def test_the_mean_of_curves_and_its_errors(rng):
    ends, slopes = np.array([0.0, 1.0]), rng.normal(2, 0.5, 10)
    parts = [Partial(0, 1, ends, k * ends, np.diag([0, 0.01]), 50, k, 0.1, ends) for k in slopes]
    found = mean_partial(parts, (5, 2))
    spread = slopes.var(ddof=1) / 10
    assert_allclose([found.slope, found.slope_error**2], [slopes.mean(), spread + 0.1 * 0.01])
    assert_allclose(np.ravel(found.at(ends[1:])), [slopes.mean(), np.sqrt(spread + 0.4 * 0.01)])
