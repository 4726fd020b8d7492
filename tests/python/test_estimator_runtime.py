"""The estimators on threads and in workers, and under limits of time and memory."""

import multiprocessing
import signal
import types

import joblib
import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

import graphl0
from estimator_helpers import (
    MAKERS,
    assert_same_fit,
    assert_valid,
    chain,
    links,
    named,
    pairs,
    with_gaps,
)
from graphl0 import FitConfig, GraphL0, GraphL0CV, _engine
from graphl0._estimators import base, criteria, folds, refit, run, stability
from graphl0._estimators.run import Run

X = chain()
both = pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
quick = MAKERS["cv"]


def press_ctrl_c():
    signal.default_int_handler(signal.SIGINT, None)


@pytest.fixture
def clock(monkeypatch):
    """Stop the estimators' clock at the first item. Thread pools need the real one to go on."""
    readings = [0.0]
    monkeypatch.setattr(run, "time", types.SimpleNamespace(monotonic=lambda: readings[0]))
    return readings


def on_call(monkeypatch, owner, name, number, action):
    """Run `action` just before a function's `number`-th call."""
    original, calls = getattr(owner, name), []

    def wrapped(*args, **kwargs):
        calls.append(None)
        if len(calls) == number:
            action()
        return original(*args, **kwargs)

    monkeypatch.setattr(owner, name, wrapped)


@pytest.mark.parametrize("criterion", ["cv", "ebic", "stars"])
@pytest.mark.filterwarnings("ignore:the best l0")
def test_threads_and_jobs_change_nothing(criterion):
    samples, options = chain(150, 40), {"criterion": criterion, "n_subsamples": 4}
    expected = quick(threads=1, **options).fit(samples)
    for threads, n_jobs in ((3, None), (4, 2)):
        model = quick(threads=threads, n_jobs=n_jobs, **options).fit(samples)
        assert_same_fit(model, expected)
        np.testing.assert_equal(model.cv_results_, expected.cv_results_)


def test_jobs_share_the_threads(monkeypatch):
    seen, fit_path = set(), folds.fit_path

    def recording(*args, config, **kwargs):
        seen.add(config.threads)
        return fit_path(*args, config=config, **kwargs)

    monkeypatch.setattr(folds, "fit_path", recording)
    quick(threads=6, n_jobs=3).fit(X)
    assert seen == {2}


def test_a_dask_cluster_does_the_work_and_changes_nothing(cluster_client, monkeypatch):
    table, prior = named(with_gaps(X, 0.05)), {"forced": [("a", "f")], "missing": "pairwise"}

    def run_all(n_jobs):
        tuned = [
            quick(criterion=name, l2s=1, n_subsamples=4, n_jobs=n_jobs, **prior).fit(table)
            for name in ("cv", "stars")
        ]
        single = GraphL0(time_limit=1000, **prior)
        resampled = graphl0.edge_stability(single, table, 4, random_state=0, n_jobs=n_jobs)
        return [(model.cv_results_, model.precision_) for model in tuned], resampled.edges()

    expected = run_all(1)
    # Only this process loses the means to prepare a fold.
    monkeypatch.setattr(folds.Fold, "prepare", None)
    with joblib.parallel_config(backend="dask", client=cluster_client):
        np.testing.assert_equal(run_all(-1), expected)


def test_a_job_elsewhere_gets_the_time_that_is_left(clock):
    whole = Run(FitConfig(time_limit=100, threads=6))
    clock.insert(0, 30.0)
    with joblib.parallel_config(backend="loky"):
        limits = list(whole.map(lambda _, job: job.limits, range(2), 2))
    assert {(each.time_limit, each.threads) for each in limits} == {(70, 3)}


def fit_in_a_worker(_):
    return quick(n_jobs=2).fit(X), Run(FitConfig()).threads


@pytest.mark.parametrize("pool", ["fork", "threading", "loky"])
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_workers_finish_and_keep_to_their_share(pool, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    expected = quick(n_jobs=2, threads=2).fit(X)
    if pool != "fork":
        answers = joblib.Parallel(2, backend=pool)([joblib.delayed(fit_in_a_worker)(0)])
    elif pool in multiprocessing.get_all_start_methods():
        with multiprocessing.get_context(pool).Pool(2) as workers:
            answers = workers.map_async(fit_in_a_worker, range(2)).get(timeout=120)
    else:
        pytest.skip("this system cannot fork")
    for model, threads in answers:
        assert_same_fit(model, expected)
        assert threads <= max(1, _engine.available_threads() // 2)


@both
def test_a_job_that_cannot_fit_is_refused_with_its_size(make):
    random = np.random.default_rng(0)
    with pytest.raises(ValueError, match=r"20,000 variables needs 16 GB .* memory_limit is 1 GB"):
        make(memory_limit=1e9).fit(random.normal(size=(5, 20_000)))
    with pytest.raises(ValueError, match=r"needs 40 TB .* the machine can spare"):
        make().fit(random.normal(size=(2, 1_000_000)))
    with pytest.raises(ValueError, match="of memory"):
        make(memory_limit=1000).fit_covariance(np.eye(50), n_samples=99)


def test_folds_that_cannot_be_kept_are_prepared_again():
    assert_same_fit(quick(memory_limit=80_000, n_jobs=2).fit(X), quick().fit(X))


@both
def test_no_time_at_all_still_gives_a_valid_model(make):
    with pytest.warns(ConvergenceWarning, match="time_limit"):
        model = make(time_limit=0).fit(X)
    assert_valid(model)
    assert model.result_.status == "time_limit"


def test_a_time_limit_keeps_the_finished_penalties(monkeypatch, clock):
    on_call(monkeypatch, criteria.CrossValidation, "evaluate", 3, lambda: clock.insert(0, 80.0))
    with pytest.warns(ConvergenceWarning, match="time_limit=100"):
        model = GraphL0CV([3, 0.1], 5, time_limit=100).fit(X)
    assert len(model.cv_results_["l0"]) == 4
    assert model.result_.status == "time_limit"
    assert pairs(model) == links()


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_ctrl_c_keeps_the_finished_penalties(monkeypatch, clock, n_jobs):
    on_call(monkeypatch, folds, "fit_path", 12, press_ctrl_c)
    model = GraphL0CV([3, 0.1], 5, certify=True, n_jobs=n_jobs)
    with pytest.raises(graphl0.Interrupted) as caught:
        model.fit(X)
    assert len(model.cv_results_["l0"]) == 4
    assert caught.value.result is model.result_
    assert pairs(model) == links()
    assert_valid(model)


@pytest.mark.parametrize(("owner", "name"), [(Run, "watch"), (refit._Newton, "_direction")])
def test_ctrl_c_in_the_last_steps_leaves_a_valid_model(monkeypatch, owner, name):
    on_call(monkeypatch, owner, name, 1, press_ctrl_c)
    model = GraphL0()
    with pytest.raises(graphl0.Interrupted):
        model.fit(X)
    assert_valid(model)


def test_ctrl_c_in_a_certificate_keeps_its_bound(monkeypatch):
    solve = base.solve

    def press_once_bounded(progress):
        if progress.lower_bound > -np.inf:
            press_ctrl_c()

    monkeypatch.setattr(base, "solve", lambda *a, **k: solve(*a, **k, callback=press_once_bounded))
    model = GraphL0(0.02, 0.05, certify=True)
    with pytest.raises(graphl0.Interrupted):
        model.fit(chain(60, 40))
    assert -np.inf < model.result_.lower_bound < model.result_.objective
    assert_valid(model)


def test_ctrl_c_keeps_the_finished_resamples(monkeypatch):
    on_call(monkeypatch, stability, "_edges_of", 4, press_ctrl_c)
    with pytest.raises(graphl0.Interrupted) as caught:
        graphl0.edge_stability(GraphL0(), X)
    assert caught.value.result.n_resamples == 3
    assert caught.value.result.frequency[0, 1] == 1


def test_a_time_limit_keeps_the_finished_resamples(monkeypatch, clock):
    on_call(monkeypatch, stability, "_edges_of", 4, lambda: clock.insert(0, 101.0))
    with pytest.warns(ConvergenceWarning, match="3 of the 100 resamples"):
        assert graphl0.edge_stability(GraphL0(time_limit=100), X).n_resamples == 3


def test_progress_is_shown_only_to_someone_who_is_watching(capsys):
    quick().fit(X)
    assert capsys.readouterr() == ("", "")
    quick(progress=True).fit(X)
    printed = capsys.readouterr()
    assert "graphl0: 00:0" in printed.err
    assert not printed.out
