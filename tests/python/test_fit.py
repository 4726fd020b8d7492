"""The heuristic and its result."""

import itertools
from types import MappingProxyType

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import graphl0
from reference import Problem, assert_identical, correlated, random_problem, support

X = correlated(200, 8)
NAMES = list("abcdefgh")
PENALTY = graphl0.Penalty(0.05, 0.02)
AT_THE_LIMIT = "an entry of the precision matrix is at the limit"


@pytest.mark.filterwarnings(f"ignore:{AT_THE_LIMIT}")
@pytest.mark.parametrize("prior", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_no_single_pair_can_improve_a_converged_fit(seed, prior):
    problem = random_problem(seed, 7, prior=prior)
    result = graphl0.fit(*problem.arguments())
    problem.assert_feasible(result)
    assert result.status == "converged"

    def changed(value, i, j):
        theta = result.precision.toarray()
        theta[i, j] = theta[j, i] = value
        return problem.objective(theta)

    limit = problem.big_m or 100
    for pair in set(problem.pairs) - set(problem.forbidden):
        moved = scipy.optimize.minimize_scalar(changed, bounds=(-limit, limit), args=pair)
        assert min(moved.fun, changed(0, *pair)) >= result.objective - 1e-6


@pytest.mark.filterwarnings(f"ignore:{AT_THE_LIMIT}")
@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(
    seed=st.integers(0, 10**6),
    p=st.integers(3, 12),
    prior=st.booleans(),
    local_search=st.booleans(),
    sweeps=st.lists(st.integers(1, 30), min_size=1, max_size=4),
)
def test_descent_never_raises_the_objective(seed, p, prior, local_search, sweeps):
    problem = random_problem(seed, p, prior=prior)
    theta = np.triu(np.random.default_rng(seed).uniform(-0.2, 0.2, (p, p)), 1)
    for pair in problem.forbidden:
        theta[pair] = 0
    theta += theta.T + np.eye(p)
    for max_iter in sweeps:
        config = graphl0.FitConfig(max_iter=max_iter, local_search=local_search)
        result = graphl0.fit(*problem.arguments(), config=config, warm_start=theta)
        problem.assert_feasible(result)
        assert result.objective <= problem.objective(theta) + 1e-10
        theta = result.precision.toarray()


def test_with_no_penalty_the_estimate_is_the_inverse_covariance():
    result = graphl0.fit(X, graphl0.Penalty(0, 0), config=graphl0.FitConfig(tol=1e-14))
    inverse = np.linalg.inv(np.cov(X, rowvar=False, bias=True))
    np.testing.assert_allclose(result.precision.toarray(), inverse, atol=1e-4)


def test_units_and_offsets_change_only_the_units_of_the_precision():
    units = np.array([1e-8, 1e8, 1, 3, 1e-3, 1e4, 1, 1])
    offsets = np.array([0, 0, 1e9, 0, 0, 0, -5, 0])
    plain, other = graphl0.fit(X, PENALTY), graphl0.fit(X * units + offsets, PENALTY)
    assert support(other) == support(plain) != set()
    rescaled = other.precision.toarray() * np.outer(units, units)
    np.testing.assert_allclose(rescaled, plain.precision.toarray(), rtol=1e-3)
    np.testing.assert_allclose(other.scale, X.std(axis=0) * units, rtol=1e-6)
    np.testing.assert_allclose(other.location, X.mean(axis=0) * units + offsets)
    standardised = Problem(X / X.std(axis=0), PENALTY.l0, PENALTY.l2)
    theta = plain.precision.toarray() * np.outer(plain.scale, plain.scale)
    assert plain.objective == pytest.approx(standardised.objective(theta))


@pytest.mark.parametrize("center", [False, True])
@pytest.mark.parametrize("standardize", [False, True])
def test_a_covariance_gives_the_result_of_its_samples(center, standardize):
    x = X + 0.3
    moments = np.cov(x, rowvar=False, bias=True) if center else x.T @ x / len(x)
    samples = graphl0.Data.from_samples(x, center=center, standardize=standardize)
    covariance = graphl0.Data.from_covariance(moments, n_samples=len(x), standardize=standardize)
    a, b = graphl0.fit(samples, PENALTY), graphl0.fit(covariance, PENALTY)
    np.testing.assert_allclose(a.precision.toarray(), b.precision.toarray(), rtol=1e-3)
    assert a.objective == pytest.approx(b.objective)
    assert a.n_samples == b.n_samples == len(x)


def test_a_result_describes_its_precision_matrix():
    result = graphl0.fit(pd.DataFrame(X, columns=NAMES), PENALTY)
    theta = result.precision.toarray()
    assert isinstance(result.precision, scipy.sparse.csr_array)
    assert result.precision.data.all()
    assert result.n_edges == np.count_nonzero(np.triu(theta, 1))
    assert (result.lower_bound, result.gap, result.abs_gap) == (-np.inf, np.inf, np.inf)
    assert result.penalty == PENALTY
    assert result.stats.sweeps > 0

    partial = 2 * np.eye(8) - theta / np.sqrt(np.outer(np.diag(theta), np.diag(theta)))
    np.testing.assert_allclose(result.partial_correlations.toarray(), partial)
    pairs = sorted(support(result), key=lambda pair: -abs(partial[pair]))
    table = pd.DataFrame(result.edges())
    assert list(table.columns) == ["source", "target", "partial_correlation"]
    assert list(table.source + table.target) == [NAMES[i] + NAMES[j] for i, j in pairs]
    np.testing.assert_allclose(table.partial_correlation, [partial[pair] for pair in pairs])
    assert f"{result.n_edges} among 8 variables" in str(result)
    assert "none proved" in str(result)


@pytest.mark.parametrize(
    "names",
    [
        None,
        ["a", "007"],
        [7, 3],
        [2**63 + 1, -1],
        ["7", 7],
        ["naïve 名", "\udcff"],
        [("a", 1), 2.5],
    ],
)
def test_edges_keep_names_as_they_are(names):
    data = graphl0.Data.from_covariance([[1, 0.8], [0.8, 1]], n_samples=50, names=names)
    expected = [name if isinstance(name, int) else str(name) for name in names or (0, 1)]
    assert list(graphl0.fit(data, PENALTY).edges().tolist()[0][:2]) == expected


def test_one_variable_has_no_edges():
    for run in (graphl0.fit, graphl0.solve):
        result = run(X[:, :1], PENALTY)
        assert pd.DataFrame(result.edges()).shape == (0, 3)
        assert result.precision[0, 0] == pytest.approx(1 / X[:, 0].var())
    assert result.status == "certified"


def test_changing_what_a_result_hands_out_changes_nothing_else():
    data = graphl0.Data.from_samples(X)
    result = graphl0.fit(data, PENALTY)
    edges = result.edges()
    result.precision.data[:] = 1
    result.scale[:] = 0
    assert np.array_equal(result.edges(), edges)
    np.testing.assert_allclose(data.scale, X.std(axis=0))


def test_every_form_of_warm_start_is_the_same_start():
    frame = pd.DataFrame(X, columns=NAMES)
    start = graphl0.fit(frame, graphl0.Penalty(0.001, 0.02))
    config = graphl0.FitConfig(max_iter=1, local_search=False)

    def from_start(warm_start, data=frame):
        return graphl0.fit(data, start.penalty, config=config, warm_start=warm_start)

    expected = from_start(start)
    assert expected.objective <= start.objective + 1e-12 < from_start(None).objective
    dense = start.precision.toarray()
    labelled = pd.DataFrame(dense, index=NAMES, columns=NAMES)
    for form in (dense, dense.tolist(), start.precision.tocoo(), labelled.iloc[::-1, ::-1]):
        assert_identical(from_start(form), expected)
    assert from_start(start, frame[NAMES[::-1]]).objective <= start.objective + 1e-12


def test_an_inverted_covariance_is_symmetric_enough_to_start_from():
    result = graphl0.fit(X, PENALTY, warm_start=np.linalg.inv(np.cov(X, rowvar=False)))
    assert result.status == "converged"


@pytest.mark.parametrize("run", [graphl0.fit, graphl0.solve])
def test_touching_a_given_limit_warns_at_the_callers_line(run):
    with pytest.warns(UserWarning, match=f"{AT_THE_LIMIT} big_m=0.1") as caught:
        result = run(X[:, :5], graphl0.Penalty(0.01, 0.02, big_m=0.1))
    assert caught[0].filename == __file__
    assert "big_m = 0.1 (reached)" in str(result)
    assert run(X[:, :5], graphl0.Penalty(0.01, 0.02, big_m=100)).penalty.big_m == 100


def test_too_few_sweeps_are_reported():
    assert graphl0.fit(X, PENALTY, config=graphl0.FitConfig(max_iter=1)).status == "iteration_limit"


def mask_of(pairs):
    mask = np.zeros((8, 8), dtype=bool)
    mask[tuple(np.transpose(pairs))] = True
    return mask


def labelled(matrix):
    return pd.DataFrame(matrix, index=NAMES, columns=NAMES).iloc[::-1, [3, 1, 2, 0, 4, 7, 6, 5]]


def labelled_triangle(mask):
    frame = labelled(mask)
    return frame.loc[frame.columns] & np.tri(8, dtype=bool)


PAIR_FORMS = {
    "names": lambda pairs: [(NAMES[i], NAMES[j]) for i, j in pairs],
    "mixed and reversed": lambda pairs: [(np.int64(j), NAMES[i]) for i, j in pairs],
    "repeated": lambda pairs: pairs + [pair[::-1] for pair in pairs],
    "sets": lambda pairs: {frozenset(pair) for pair in pairs},
    "generator": lambda pairs: (pair for pair in pairs),
    "array": lambda pairs: np.array(pairs, dtype=np.uint8),
    "records": lambda pairs: np.array(pairs, dtype=[("source", int), ("target", int)]),
    "mapping, as networkx's edges are": lambda pairs: MappingProxyType(dict.fromkeys(pairs)),
    "array of names": lambda pairs: np.array(NAMES)[np.array(pairs)],
    "table of names": lambda pairs: pd.DataFrame(np.array(NAMES)[np.array(pairs)]),
    "upper mask": mask_of,
    "lower mask": lambda pairs: mask_of(pairs).T,
    "mask with a diagonal": lambda pairs: mask_of(pairs) | mask_of(pairs).T | np.eye(8, dtype=bool),
    "mask of lists": lambda pairs: mask_of(pairs).tolist(),
    "sparse mask": lambda pairs: scipy.sparse.csr_array(mask_of(pairs)),
    "labelled mask": lambda pairs: labelled(mask_of(pairs) | mask_of(pairs).T),
    "labelled triangle": lambda pairs: labelled_triangle(mask_of(pairs) | mask_of(pairs).T),
}


@pytest.mark.parametrize("form", PAIR_FORMS.values(), ids=PAIR_FORMS)
def test_every_form_of_pairs_means_the_same(form):
    frame = pd.DataFrame(X, columns=NAMES)
    present = support(graphl0.fit(frame, PENALTY))
    absent = set(itertools.combinations(range(8), 2)) - present
    forced, forbidden = sorted(absent)[:3], sorted(present)[:3]
    expected = graphl0.fit(frame, graphl0.Penalty(0.05, 0.02, forced=forced, forbidden=forbidden))
    assert set(forced) <= support(expected)
    assert not set(forbidden) & support(expected)
    penalty = graphl0.Penalty(0.05, 0.02, forced=form(forced), forbidden=form(forbidden))
    result = graphl0.fit(frame, penalty)
    assert_identical(result, expected)
    assert_identical(graphl0.fit(frame, result.penalty), expected)


def test_integers_are_positions_even_where_the_names_are_integers():
    frame = pd.DataFrame(X[:, :3], columns=[2, 0, 1])
    result = graphl0.fit(frame, graphl0.Penalty(100, 0.02, forced=[(0, 1)]))
    assert result.edges()[["source", "target"]].tolist() == [(2, 0)]


def test_weights_are_matched_by_name_and_copied():
    weights = np.random.default_rng(0).uniform(0, 3, (8, 8))
    weights += weights.T
    by_name = graphl0.Penalty(0.05, 0.02, l0_weights=labelled(weights))
    by_position = graphl0.Penalty(0.05, 0.02, l0_weights=weights)
    weights[:] = 1
    frame = pd.DataFrame(X, columns=NAMES)
    assert_identical(graphl0.fit(frame, by_name), graphl0.fit(frame, by_position))
    assert support(graphl0.fit(frame, by_position)) != support(graphl0.fit(frame, PENALTY))


@pytest.mark.parametrize("run", [graphl0.fit, graphl0.solve])
@pytest.mark.parametrize("from_covariance", [False, True])
def test_a_run_stopped_at_once_keeps_its_warm_start(run, from_covariance):
    samples = np.random.default_rng(0).normal(size=(200, 5)).cumsum(axis=1)
    penalty = graphl0.Penalty(0.1, 0.01, forced=[(0, 4)])
    start = graphl0.fit(samples, penalty)
    data = (
        graphl0.Data.from_covariance(np.cov(samples.T, ddof=0), 200) if from_covariance else samples
    )
    stopped = run(data, penalty, warm_start=start, callback=lambda progress: True)
    assert stopped.status == "interrupted"
    assert stopped.objective == pytest.approx(start.objective, abs=1e-10)
    np.testing.assert_allclose(stopped.precision.toarray(), start.precision.toarray())
