"""The parts of bench/ on which its figures rest."""

import functools
import math
import time

import numpy as np
import pytest
import scipy.optimize

from bench import instances
from bench.harness import measure, report
from bench.harness.store import Store
from bench.paper import market
from bench.peers import clime, huge, l1


def test_a_store_resumes_past_a_torn_line_and_redoes_what_it_is_told(tmp_path):
    path = tmp_path / "results.jsonl"
    Store(path).get("ours", lambda: {"value": np.array([1.0, math.inf])})
    with path.open("a") as file:
        file.write('\n["torn", {"val')
    Store(path).get("peer", lambda: {"value": 2})

    assert Store(path).get("ours", pytest.fail) == {"value": [1, math.inf]}
    redone = Store(path, redo="ours")
    assert redone.get("peer", pytest.fail) == {"value": 2}
    assert redone.get("ours", lambda: {"value": 3}) == {"value": 3}
    assert Store(path).get("ours", pytest.fail) == {"value": 3}


def test_a_section_is_replaced_and_the_text_around_it_is_kept(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("a\n<!-- begin x -->\nold\n<!-- end x -->\nb\n")
    report.write_section(page, "x", "new")
    assert page.read_text() == "a\n<!-- begin x -->\n\nnew\n\n<!-- end x -->\nb\n"

    page.write_text("<!-- begin x -->\nprose")
    with pytest.raises(ValueError, match="missing marker"):
        report.write_section(page, "x", "new")
    assert page.read_text().endswith("prose")


def test_a_mean_is_shown_with_its_standard_error():
    assert report.plus_minus([1.0, 2.0, 3.0]) == "2.00 ± 0.58"
    assert report.plus_minus([12345.6]) == "12,346"
    assert report.change([1.0, 2.0, 3.0], 1) == "+2.0 ± 0.6"
    assert report.change([-1.0], 1) == "-1.0"


def test_a_child_process_returns_fails_or_is_capped():
    assert measure.isolated(functools.partial(pow, 2, 5)) == 32
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        measure.isolated(functools.partial(divmod, 1, 0))
    with pytest.raises(measure.TimeCapError):
        measure.isolated(functools.partial(time.sleep, 600), time_cap=0.1)


def test_the_edges_of_a_wide_instance_are_those_of_its_samples():
    samples, edges = instances.wide(12, 50_000)
    precision = np.linalg.inv(np.cov(samples, rowvar=False))
    found = np.triu(np.abs(precision) > 0.1 * precision.diagonal().mean(), 1)
    np.testing.assert_array_equal(found, instances.adjacency(edges, 12).toarray())


def test_a_stock_split_is_replaced_by_the_days_median_return():
    prices = np.array([[100, 10, 10, 10], [50, 10.1, 10.2, 8]])
    np.testing.assert_allclose(market.daily_returns(prices), [[-0.095, 0.01, 0.02, -0.2]])


@pytest.mark.parametrize("seed", [None, 0])
def test_training_validation_and_test_days_never_overlap(seed):
    parts = market.split(np.arange(1257), seed)
    assert [len(part) for part in parts] == [500, 250, 500]
    days = np.concatenate(parts)
    assert len(set(days)) == 1250
    assert (np.diff(days) > 0).all() == (seed is None)


@pytest.fixture
def covariance():
    return np.cov(instances.synthetic(12, 60, k=4, cond=20)[0], rowvar=False)


@pytest.mark.parametrize("solver", ["sparse", "huge"])
def test_a_graphical_lasso_agrees_with_scikit_learns(covariance, solver):
    if solver == "huge" and huge.version() is None:
        pytest.skip("R's huge is not installed")
    fit = l1.huge_glasso(covariance) if solver == "huge" else l1.sparse_glasso(covariance, 1e-6)
    reference = l1.sklearn_glasso(covariance, tol=1e-9, enet_tol=1e-10)
    for penalty in (2, 0.2, 0.05, 0.3):
        np.testing.assert_allclose(
            fit(penalty).toarray(),
            reference(penalty).toarray(),
            atol=5e-3 if solver == "huge" else 1e-4,
        )


@pytest.mark.parametrize("n", [60, 20])
def test_clime_agrees_with_its_linear_programs_solved_whole(n):
    pytest.importorskip("highspy")
    p = 30  # More than join a program at once.
    covariance = np.cov(instances.synthetic(p, n, k=4, cond=20)[0], rowvar=False)
    fit = clime.clime(covariance)
    if n <= p:
        covariance = covariance + np.linalg.norm(covariance, 2) / (p - 1) * np.eye(p)
    rows = np.kron([[1, -1], [-1, 1]], covariance)
    for penalty in (0.1, 0.3):
        limits = [penalty + np.concatenate([unit, -unit]) for unit in np.eye(p)]
        parts = np.array([scipy.optimize.linprog(np.ones(2 * p), rows, b).x for b in limits])
        columns = parts[:, :p] - parts[:, p:]
        expected = np.minimum(np.abs(columns), np.abs(columns.T))
        np.testing.assert_allclose(np.abs(fit(penalty).toarray()), expected, atol=1e-6)
