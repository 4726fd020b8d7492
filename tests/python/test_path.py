import itertools

import numpy as np
import pandas as pd
import pytest

import graphl0
from reference import Problem, assert_identical, correlated, random_problem

TRAIN, VALIDATION = np.split(correlated(160, 10) * np.arange(1, 11) + 50, 2)
NAMES = list("abcdefghij")


def test_each_point_solves_its_own_penalty_in_the_order_of_the_grid():
    problem = random_problem(0, 7, prior=True)
    data, penalty = problem.arguments()
    l0s, l2s = [0.05, 0.5, 0.01], [0.3, 0.02]
    prior = {name: getattr(penalty, name) for name in ("forced", "forbidden", "l0_weights")}
    path = graphl0.fit_path(data, l0=l0s, l2=np.array(l2s), **prior)
    assert path.status == "converged"
    for result, (problem.l0, problem.l2) in zip(path, itertools.product(l0s, l2s), strict=True):
        assert (result.penalty.l0, result.penalty.l2) == (problem.l0, problem.l2)
        problem.assert_feasible(result)
        assert graphl0.fit(data, result.penalty, warm_start=result).objective == pytest.approx(
            result.objective, abs=0.01
        )
    assert path[0].penalty.l0_weights is path[-1].penalty.l0_weights


def test_the_default_grid_runs_from_the_empty_graph_down():
    path = graphl0.fit_path(TRAIN, l2=0.01)
    l0s = [result.penalty.l0 for result in path]
    assert l0s == sorted(set(l0s), reverse=True)
    assert path[0].n_edges == 0
    assert path[-1].n_edges >= 10


def test_a_path_is_a_sequence():
    path = graphl0.fit_path(TRAIN, l0=[0.4, 0.2, 0.1], l2=[0.01])
    assert [result.penalty.l0 for result in reversed(path)] == [0.1, 0.2, 0.4]
    assert path.index(path[-1]) == 2
    assert isinstance(path[1:], graphl0.FitPath)
    assert_identical(path[1:][0], path[1])
    assert len(str(path).splitlines()) == 4
    with pytest.raises(IndexError):
        path[3]


def test_best_has_the_least_loss_on_samples_centred_at_the_training_mean():
    path = graphl0.fit_path(TRAIN, l0=np.geomspace(1, 1e-4, 12), l2=[0.001, 0.1])
    for validation in (VALIDATION, VALIDATION + 3):
        # Mirrored samples have mean zero, so the reference's own centring does nothing.
        offsets = validation - TRAIN.mean(axis=0)
        held_out = Problem(np.vstack([offsets, -offsets]), 0, 0)
        losses = [held_out.objective(result.precision.toarray()) for result in path]
        assert losses[path.index(path.best(validation))] == pytest.approx(min(losses), rel=1e-12)
    assert 0 < path.best(VALIDATION).n_edges < path[-1].n_edges


def test_best_matches_columns_by_name():
    path = graphl0.fit_path(pd.DataFrame(TRAIN, columns=NAMES))
    frame = pd.DataFrame(VALIDATION, columns=NAMES)
    assert path.best(frame[NAMES[::-1]]) is path.best(VALIDATION)
    assert path.best(frame.assign(extra=1.0)) is path.best(pd.DataFrame(VALIDATION))
    with pytest.raises(ValueError, match=r"validation lacks the data's columns \['c'\]"):
        path.best(frame.rename(columns={"c": "C"}))
    with pytest.raises(ValueError, match="column 'c' of validation holds NaN"):
        path.best(frame[NAMES[::-1]].assign(c=np.nan))


@pytest.mark.parametrize("validation", [VALIDATION[:, 1:], VALIDATION[:0], VALIDATION * np.nan])
def test_best_refuses_unusable_samples(validation):
    with pytest.raises(ValueError, match="validation"):
        graphl0.fit_path(TRAIN, l0=[0.1], l2=[0.1]).best(validation)


def test_a_stopped_path_holds_its_finished_points():
    grid = {"l0": np.geomspace(1, 0.01, 20), "l2": [0.05], "config": graphl0.FitConfig(threads=1)}
    whole = graphl0.fit_path(TRAIN, **grid)
    part = graphl0.fit_path(TRAIN, **grid, callback=lambda progress: progress.points_done >= 3)
    assert part.status == "interrupted"
    assert 3 <= len(part) < len(whole)
    for a, b in zip(part, whole, strict=False):
        assert_identical(a, b)


def test_a_path_with_no_time_is_empty_and_says_why():
    path = graphl0.fit_path(TRAIN, config=graphl0.FitConfig(time_limit=1e-9))
    assert (len(path), path.status) == (0, "time_limit")
    with pytest.raises(ValueError, match=r"no results.*time_limit"):
        path.best(VALIDATION)


def test_a_path_warns_once_of_a_touched_limit():
    with pytest.warns(UserWarning, match="big_m=0.1") as caught:
        graphl0.fit_path(TRAIN, l0=[0.02, 0.01], l2=[0.01], big_m=0.1)
    assert [warning.filename for warning in caught] == [__file__]


def test_the_default_grid_stops_before_noise_floods_a_wide_graph():
    p, n = 1500, 200
    noise = np.random.default_rng(0).normal(size=(n, p))
    last = graphl0.fit_path(noise, l2=1.5, config=graphl0.FitConfig(local_search=False))[-1]
    correlations = np.corrcoef(noise.T)[np.triu_indices(p, 1)]
    entering = np.sum(4 * correlations**2 / (2 + 1.5) > last.penalty.l0)
    assert 10 < 2 * entering / p < 60
