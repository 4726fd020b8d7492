"""Bounds and optima against enumeration and a conic solver."""

import itertools

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

import graphl0
from reference import BOUNDS, Problem, correlated, hard_problem, random_problem

pytestmark = pytest.mark.filterwarnings("ignore:an entry of the precision matrix is at the limit")

EXACT = {"gap_tol": 0.0, "abs_gap_tol": 1e-6, "time_limit": None}
SEARCHES = ["best", "breadth", "depth"]
SEEDS = st.integers(0, 10**6)


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


def assert_solves(problem, optimum, **options):
    result = graphl0.solve(*problem.arguments(), config=graphl0.SolveConfig(**EXACT, **options))
    problem.assert_feasible(result)
    assert result.status == "certified"
    assert result.abs_gap <= 1e-6
    assert result.lower_bound <= optimum + 1e-9
    assert result.objective == pytest.approx(optimum, abs=2e-6)


@pytest.mark.parametrize("seed", range(3))
def test_enumeration_agrees_with_a_conic_solver_on_one_support(seed):
    problem = random_problem(seed, 4)
    problem.forced, problem.forbidden = problem.pairs[:4], problem.pairs[4:]
    assert problem.optimum() == pytest.approx(problem.conic_optimum(), abs=1e-6)


@pytest.mark.parametrize("prior", [False, True])
@pytest.mark.parametrize("seed", range(9))
def test_the_root_bound_is_the_conic_relaxation(seed, prior):
    problem = random_problem(seed, 8, prior=prior)
    config = graphl0.SolveConfig(**EXACT, bound="perspective", node_limit=1, relaxation_tol=1e-8)
    result = graphl0.solve(*problem.arguments(), config=config)
    assert result.lower_bound == pytest.approx(problem.conic_optimum(), abs=1e-5)


@pytest.mark.parametrize(
    ("p", "prior", "seed"),
    [(p, prior, seed) for p in (2, 3, 4, 5) for prior in (False, True) for seed in range(6)]
    + [(6, True, seed) for seed in range(6)]
    + [(6, False, 7)],
)
def test_solve_finds_and_proves_the_enumerated_optimum(p, prior, seed):
    problem = random_problem(100 * p + seed, p, prior=prior)
    optimum = problem.optimum()
    for bound in BOUNDS:
        for search in SEARCHES:
            assert_solves(problem, optimum, bound=bound, search=search)
        assert_solves(problem, optimum, bound=bound, local_search=False)


@pytest.mark.parametrize(
    ("l2", "memory_limit"), [(0.05, None), (0.05, 50_000_000), (0.0, 21_000_000)]
)
def test_long_columns_prove_the_sum_of_independent_blocks(l2, memory_limit):
    # Rows this long have a 16-bit copy and kept multipliers, or as much of those as memory allows.
    blocks = [Problem(correlated(60, 4, seed), 0.1, l2) for seed in range(4)]
    covariance = scipy.linalg.block_diag(*[block.covariance for block in blocks] * 50)
    order = np.random.default_rng(0).permutation(len(covariance))
    data = graphl0.Data.from_covariance(covariance[np.ix_(order, order)], 2000, standardize=False)
    config = graphl0.SolveConfig(gap_tol=1e-4, time_limit=None, memory_limit=memory_limit)
    result = graphl0.solve(data, graphl0.Penalty(0.1, l2), config=config)
    optimum = 50 * sum(block.optimum() for block in blocks)
    assert result.status == "certified"
    assert result.stats.column_nodes >= len(covariance)
    assert result.lower_bound <= optimum + 1e-7 <= result.objective + 2e-7


@seeded(20)
@given(seed=SEEDS, p=st.integers(2, 5), prior=st.booleans(), search=st.sampled_from(SEARCHES))
def test_columns_certify_with_no_ridge_and_no_limit(seed, p, prior, search):
    problem = random_problem(seed, p, prior=prior)
    problem.x, problem.l2, problem.big_m = correlated(40, p, seed), 0.0, None
    optimum = problem.optimum()
    for bound in ("columns", "auto"):
        assert_solves(problem, optimum, bound=bound, search=search, local_search=False)


@seeded(12)
@given(seed=SEEDS, p=st.integers(7, 9), prior=st.booleans())
def test_columns_agree_with_the_perspective_tree_beyond_enumeration(seed, p, prior):
    problem = random_problem(seed, p, prior=prior)
    by_pairs, by_columns = (
        graphl0.solve(*problem.arguments(), config=graphl0.SolveConfig(**EXACT, **options))
        for options in (
            {"bound": "perspective", "node_limit": 500},
            {"bound": "columns", "node_limit": 20_000, "local_search": False},
        )
    )
    assert by_pairs.lower_bound <= by_columns.objective + 1e-9
    assert by_columns.lower_bound <= by_pairs.objective + 1e-9


@seeded(15)
@given(seed=SEEDS, prior=st.booleans(), unit=st.sampled_from([1e-40, 1e-6, 1e5, 1e40]))
def test_a_certificate_survives_a_change_of_units(seed, prior, unit):
    problem = random_problem(seed, 4, prior=prior)
    optimum = problem.optimum() + 2 * problem.p * np.log(unit)
    problem.x, problem.l2 = problem.x * unit, problem.l2 * unit**4
    problem.big_m = problem.big_m and problem.big_m / unit**2
    for bound in BOUNDS:
        assert_solves(problem, optimum, bound=bound)


@pytest.mark.parametrize("bound", BOUNDS)
@seeded(8)
@given(seed=SEEDS)
def test_a_standardised_covariance_is_certified_as_its_scaled_samples(bound, seed):
    problem = random_problem(seed, 4, prior=True)
    data = graphl0.Data.from_covariance(problem.covariance, n_samples=len(problem.x))
    problem.x = problem.x / problem.x.std(axis=0)
    config = graphl0.SolveConfig(**EXACT, bound=bound)
    result = graphl0.solve(data, problem.arguments()[1], config=config)
    assert result.status == "certified"
    assert -2e-6 <= result.lower_bound - problem.optimum() <= 1e-9


def test_columns_close_a_gap_that_the_perspective_tree_barely_moves():
    arguments = Problem(correlated(200, 20), 0.05, 0.01).arguments()
    by_pairs, by_columns = (
        graphl0.solve(*arguments, config=graphl0.SolveConfig(**EXACT, bound=bound, node_limit=1000))
        for bound in ("perspective", "columns")
    )
    assert by_columns.abs_gap < by_pairs.abs_gap / 3


def one_factor(n, p, seed=0):
    rng = np.random.default_rng(seed)
    return rng.standard_normal((n, p)) + 0.7 * rng.standard_normal((n, 1))


@pytest.mark.parametrize("l2", [0.0, 0.002])
def test_a_common_factor_under_a_slight_ridge_closes_to_one_edge(l2):
    config = graphl0.SolveConfig(gap_tol=0, abs_gap_tol=0.03, node_limit=60_000, time_limit=None)
    result = graphl0.solve(one_factor(1000, 30), graphl0.Penalty(0.03, l2), config=config)
    assert result.status == "certified"


def test_a_bound_is_there_before_the_data_are_read_and_a_better_one_before_the_heuristic():
    x, penalty = one_factor(200, 20), graphl0.Penalty(0.1, 0.01)
    at_once = graphl0.solve(x, penalty, config=graphl0.SolveConfig(time_limit=0))
    history = graphl0.solve(x, penalty, config=graphl0.SolveConfig(node_limit=1)).history
    regressions = np.sum(1 - np.log(np.diag(np.linalg.inv(np.corrcoef(x.T)))))
    assert -np.inf < at_once.lower_bound < regressions
    early = history["lower_bound"][history["phase"] == "prepare"]
    assert early[-1] == pytest.approx(regressions, abs=1e-3)


@pytest.mark.parametrize("options", [{"l2": 1e-32}, {"l2": 0.0, "big_m": 1e16}], ids=str)
def test_an_objective_that_rounding_swamps_is_refused(options):
    data = graphl0.Data.from_covariance(np.ones((2, 2)), n_samples=30)
    start = 1e15 * np.array([[1.0, -1.0], [-1.0, 1.0]])
    for call in (graphl0.fit, graphl0.solve):
        with pytest.raises(ValueError, match=r"is collinear .* larger l2 or a smaller big_m"):
            call(data, graphl0.Penalty(0.1, **options), warm_start=start)


@pytest.mark.parametrize("bound", BOUNDS)
@pytest.mark.parametrize("seed", range(4))
def test_an_automatic_limit_is_certified_and_not_touched(bound, seed):
    problem = Problem(correlated(30, 4, seed), 0.1, 0.0)
    data, _ = problem.arguments()
    config = graphl0.SolveConfig(**EXACT, bound=bound)
    result = graphl0.solve(data, graphl0.Penalty(0.1, 0.0, big_m="auto"), config=config)
    problem.big_m = result.penalty.big_m
    assert np.abs(np.triu(result.precision.toarray(), 1)).max() < problem.big_m
    assert result.status == "certified"
    assert result.objective == pytest.approx(problem.optimum(), abs=2e-6)
    assert "the certificate holds for entries within big_m" in str(result)


@seeded(60)
@given(
    seed=SEEDS,
    p=st.integers(3, 5),
    prior=st.booleans(),
    search=st.sampled_from(SEARCHES),
    node_limit=st.integers(1, 100),
    relaxation_tol=st.sampled_from([1.0, 1e-2, 1e-5]),
    calls=st.integers(1, 6),
    time_limit=st.sampled_from([1e-6, 1e-4, 3e-4, 1e-3]),
)
def test_no_bound_passes_the_optimum_however_the_run_is_cut(
    seed, p, prior, search, node_limit, relaxation_tol, calls, time_limit
):
    problem = random_problem(seed, p, prior=prior)
    optimum = problem.optimum()
    seen = []

    def stop_soon(progress):
        seen.append(progress.lower_bound)
        return len(seen) >= calls

    cuts = [({"node_limit": node_limit}, None), ({"time_limit": time_limit}, None), ({}, stop_soon)]
    for bound, (limit, callback) in itertools.product(BOUNDS, cuts):
        seen.clear()
        config = graphl0.SolveConfig(
            bound=bound, search=search, relaxation_tol=relaxation_tol, **limit
        )
        result = graphl0.solve(*problem.arguments(), config=config, callback=callback)
        problem.assert_feasible(result)
        assert result.objective >= optimum - 1e-7
        assert max(result.lower_bound, *result.history["lower_bound"], *seen) <= optimum + 1e-9


@pytest.mark.parametrize("bound", BOUNDS)
@pytest.mark.parametrize(
    "limit", [{"node_limit": 3}, {"time_limit": 0.05}], ids=lambda limit: next(iter(limit))
)
def test_a_limit_ends_the_run_and_is_named(bound, limit):
    result = graphl0.solve(*hard_problem(), config=graphl0.SolveConfig(bound=bound, **limit))
    assert result.status == next(iter(limit))
    assert result.gap > 1e-4
    assert result.stats.nodes <= limit.get("node_limit", np.inf)


def test_a_tree_that_outgrows_its_memory_stops_with_its_bound():
    config = graphl0.SolveConfig(bound="perspective", search="breadth", memory_limit=10**6)
    result = graphl0.solve(correlated(100, 25), graphl0.Penalty(0.02, 0.05), config=config)
    assert result.status == "memory_limit"
    assert -np.inf < result.lower_bound < result.objective


@pytest.mark.parametrize("bound", BOUNDS)
def test_history_closes_in_on_the_result_and_the_gaps_follow_their_definitions(bound):
    problem = Problem(correlated(50, 12), 0.05, 0.1)
    config = graphl0.SolveConfig(bound=bound, node_limit=40)
    result = graphl0.solve(*problem.arguments(), config=config)
    history, upper, lower = result.history, result.objective, result.lower_bound
    for rising in (history["elapsed"], history["lower_bound"], -history["objective"]):
        assert np.array_equal(rising, np.sort(rising))
    assert (history["objective"][-1], history["lower_bound"][-1]) == pytest.approx((upper, lower))

    empty = problem.objective(np.diag(1 / problem.x.var(axis=0)))
    assert result.abs_gap == upper - lower
    assert result.gap == pytest.approx((upper - lower) / max(abs(upper), abs(lower)))
    assert result.gain_gap == pytest.approx((upper - lower) / (empty - lower))
