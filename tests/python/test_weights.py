"""Only `l0` times a weight is a price, so the weights' unit may change no graph and no claim."""

import numpy as np
import pytest

import graphl0
from graphl0 import Penalty, SolveConfig

P = 20
RNG = np.random.default_rng(0)
X = RNG.normal(size=(300, P)) @ (
    np.eye(P) + 0.35 * RNG.normal(size=(P, P)) * (RNG.random((P, P)) < 0.15)
)
HALF = RNG.uniform(0.5, 1, (P, P))
WEIGHTS = HALF + HALF.T
LEAST = WEIGHTS[np.triu_indices(P, 1)].min()
CONFIG = SolveConfig(gap_tol=0, edge_gap_tol=0.9, work_limit=1)

FITS = {
    "solve": lambda unit: graphl0.solve(
        X, Penalty(0.03 / unit, 0.01, l0_weights=unit * WEIGHTS), config=CONFIG
    ),
    "bayes": lambda unit: graphl0.GraphL0Bayes(l0_weights=unit * WEIGHTS).fit(X).result_,
    "groups": lambda unit: (
        graphl0.GraphL0Groups(l0_weights=unit * WEIGHTS).fit(X, np.arange(300) % 3).result_
    ),
}


@pytest.mark.parametrize("fit", FITS.values(), ids=FITS)
@pytest.mark.filterwarnings("ignore:the sampler.s chains disagree")
def test_the_unit_of_the_weights_changes_nothing(fit):
    plain = fit(1)
    for unit in 1 / 128, 128:
        scaled = fit(unit)
        assert scaled.status == plain.status
        assert scaled.objective == pytest.approx(plain.objective, rel=1e-9)
        assert scaled.edge_gap == pytest.approx(plain.edge_gap, rel=1e-6)


def test_a_gap_is_in_prices_of_the_cheapest_edge():
    weights = WEIGHTS.copy()
    np.fill_diagonal(weights, 1e-3)
    weights[0, 1] = weights[1, 0] = 0
    result = graphl0.solve(X, Penalty(0.03, 0.01, l0_weights=weights), config=CONFIG)
    assert result.status == "certified"
    assert 0 < result.abs_gap <= 0.9 * 0.03 * LEAST
    assert result.edge_gap == pytest.approx(result.abs_gap / (0.03 * LEAST))
