"""How good the heuristic's graphs are among near-duplicate variables, where descent does badly."""

import functools

import numpy as np
import pytest

import graphl0
from reference import Problem, assert_identical, support

pytestmark = pytest.mark.filterwarnings("ignore:an entry of the precision matrix is at the limit")


def clusters(seed, sizes, n=60, *, conditional=False):
    """Return noisy copies of a few related signals, on unit variances or with large ones."""
    rng = np.random.default_rng(seed)
    signals = rng.normal(size=(n, len(sizes))) + 0.7 * rng.normal(size=(n, 1))
    x = np.repeat(signals, sizes, axis=1)
    noise = rng.uniform(0.1, 0.5, x.shape[1])
    x += noise * rng.normal(size=x.shape)
    return x / (noise if conditional else x.std(axis=0))


def add_prior(problem, seed):
    rng = np.random.default_rng(seed)
    pairs = [problem.pairs[k] for k in rng.permutation(len(problem.pairs))]
    problem.forced = tuple(pairs[:2])
    problem.forbidden = ((0, 1), *pairs[2:4]) if (0, 1) not in pairs[:4] else tuple(pairs[2:4])
    weights = np.triu(rng.uniform(0.5, 2, (problem.p, problem.p)), 1)
    problem.weights = weights + weights.T
    problem.big_m = 3.0
    return problem


@functools.cache
def certified(seed, conditional, prior):
    """Return a problem with more variables than a scan looks at one by one, and its optimum."""
    x = clusters(seed, [3, 4, 5] * 3, conditional=conditional)
    problem = Problem(x, 0.35, 1.0 if conditional else 0.05)
    if prior:
        add_prior(problem, seed)
    config = graphl0.SolveConfig(gap_tol=0, abs_gap_tol=0.05, local_search=False, time_limit=None)
    result = graphl0.solve(*problem.arguments(), config=config)
    assert result.status == "certified"
    return problem, result.lower_bound


@pytest.mark.parametrize("prior", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_fit_comes_close_to_enumeration_on_one_cluster(seed, prior):
    problem = Problem(clusters(seed, [5]), 0.4, 0.02)
    if prior:
        add_prior(problem, seed)
    result = graphl0.fit(*problem.arguments())
    problem.assert_feasible(result)
    assert result.objective < problem.optimum() + 0.25 * problem.l0


@pytest.mark.parametrize("prior", [False, True])
@pytest.mark.parametrize("conditional", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_fit_is_within_an_edge_of_the_certified_optimum(seed, conditional, prior):
    problem, bound = certified(seed, conditional, prior)
    plain = graphl0.fit(*problem.arguments(), config=graphl0.FitConfig(local_search=False))
    assert plain.objective > bound + 2 * problem.l0
    for start in (None, plain):
        result = graphl0.fit(*problem.arguments(), warm_start=start)
        problem.assert_feasible(result)
        assert result.status == "converged"
        assert result.objective < bound + problem.l0


@pytest.mark.parametrize("seed", range(2))
def test_a_path_from_the_empty_graph_ends_near_the_certified_optimum(seed):
    problem, bound = certified(seed, True, False)
    data, _ = problem.arguments()
    path = list(graphl0.fit_path(data, [50, 2, 1, problem.l0], [problem.l2]))
    assert path[0].n_edges == 0
    assert path[-1].objective < bound + 2 * problem.l0


def test_threads_rounding_and_the_gram_matrix_do_not_change_the_graph():
    x = clusters(0, [4] * 300, n=40)
    penalty = graphl0.Penalty(0.8, 0.05)

    def fit(samples, **limits):
        return graphl0.fit(samples, penalty, config=graphl0.FitConfig(**limits))

    expected = fit(x, threads=1)
    assert_identical(fit(x, threads=3), expected)
    assert support(fit(x[::-1])) == support(expected)
    without = fit(x, memory_limit=14_000_000)
    assert (expected.stats.gram_state, without.stats.gram_state) == (True, False)
    assert support(without) == support(expected)


def test_any_limit_on_sweeps_leaves_a_feasible_graph():
    problem = add_prior(Problem(clusters(0, [6] * 10), 0.35, 0.05), 0)
    statuses = set()
    for max_iter in range(1, 300, 7):
        result = graphl0.fit(*problem.arguments(), config=graphl0.FitConfig(max_iter=max_iter))
        problem.assert_feasible(result)
        assert result.stats.sweeps <= max_iter
        statuses.add(result.status)
    assert statuses == {"iteration_limit", "converged"}
