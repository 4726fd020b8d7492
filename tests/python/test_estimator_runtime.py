"""The estimators on threads and in workers, and under limits of time and memory."""

import multiprocessing
import time
import tracemalloc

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
    once,
    pairs,
    press_ctrl_c,
    with_gaps,
)
from graphl0 import FitConfig, GraphL0, GraphL0Bayes, GraphL0CV, _engine
from graphl0._estimators import jobs

X = chain()
both = pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
quick = MAKERS["cv"]


@pytest.mark.parametrize("criterion", ["cv", "ebic", "stars"])
@pytest.mark.filterwarnings("ignore:the best l0")
def test_threads_and_jobs_change_nothing(criterion):
    samples, options = chain(150, 40), {"criterion": criterion, "n_subsamples": 4}
    expected = quick(threads=1, **options).fit(samples)
    for threads, n_jobs in ((3, None), (4, 2)):
        model = quick(threads=threads, n_jobs=n_jobs, **options).fit(samples)
        assert_same_fit(model, expected)
        np.testing.assert_equal(model.cv_results_, expected.cv_results_)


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
    run, answered = jobs.RemoteFolds.__call__, []

    def counting(remote, source, batch, seconds, answers):
        run(remote, source, batch, seconds, answers)
        answered.append(len(answers))

    monkeypatch.setattr(jobs.RemoteFolds, "__call__", counting)
    monkeypatch.setattr(_engine, "serve_fold", None)  # Only in this process.
    with joblib.parallel_config(backend="dask", client=cluster_client):
        np.testing.assert_equal(run_all(-1), expected)
    assert set(answered) == {3, 4}


@pytest.mark.filterwarnings("ignore:the best l0")
def test_processes_carry_on_a_growing_grid_as_threads_do():
    samples, options = chain(150, 30, link=0.3), {"l0s": 2, "l2s": 1, "correlation": "spearman"}
    expected = quick(**options).fit(samples)
    assert len(expected.cv_results_["l0"]) >= 4
    with joblib.parallel_config(backend="loky", n_jobs=2):
        np.testing.assert_equal(quick(**options).fit(samples).cv_results_, expected.cv_results_)


def test_a_job_elsewhere_gets_only_the_time_that_is_left(monkeypatch):
    monkeypatch.setattr(jobs, "host", lambda limits: limits)
    monkeypatch.setattr(_engine, "serve_fold", lambda source, job, limits: limits.time_limit)
    shared = b"", _engine.version, b"", FitConfig(time_limit=70)
    assert jobs._serve(*shared, time.time() - 5) == 0
    assert jobs._serve(*shared, time.time() + 1000) == 70
    with pytest.raises(RuntimeError, match=r"its caller has 0\.0\.1"):
        jobs._serve(b"", "0.0.1", b"", FitConfig(), 0)


def fit_in_a_worker(_):
    return quick(n_jobs=2).fit(X), jobs.default_threads()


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
    with pytest.raises(ValueError, match=r"20000 variables need 19.2 GB .* only 1 GB"):
        make(memory_limit=1e9, correlation="spearman").fit(random.normal(size=(5, 20_000)))
    with pytest.raises(ValueError, match=r"needs at least .* memory_limit is 1 MB"):
        make(memory_limit=1e6).fit(random.normal(size=(9, 20_000)))
    with pytest.raises(ValueError, match="of memory"):
        make(memory_limit=1000).fit_covariance(np.eye(50), n_samples=99)


@pytest.mark.filterwarnings("ignore:the best l0")
@both
def test_a_fit_and_its_exports_make_no_dense_array(make, tmp_path):
    p = 2000
    samples = chain(60, p, link=0.9)
    tracemalloc.start()
    try:
        model = make(memory_limit=4 * p * p, l2s=1) if make is quick else make()
        model.fit(samples).save(tmp_path / "model.npz")
        assert model.score(samples) > model.score(chain(60, p, link=0))
        assert len(model.to_pandas()) == model.to_networkx().number_of_edges() > p / 2
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2 * p * p
    assert not {"precision_", "covariance_"} & set(vars(model))
    assert model.covariance_ is model.covariance_


def test_a_dense_attribute_that_cannot_fit_is_refused(monkeypatch):
    model = GraphL0().fit(X)
    monkeypatch.setattr(_engine, "usable_memory", lambda: 100)
    for name in ("precision_", "covariance_", "partial_correlations_"):
        with pytest.raises(MemoryError, match=f"{name} is dense.* use sparse_precision_"):
            getattr(model, name)
    assert len(model.edges()) == 5


def test_the_solvers_values_stand_in_where_the_factor_cannot_fit():
    forced = np.random.default_rng(0).permuted(np.tile(np.arange(1500), (12, 1)), axis=1)
    with pytest.warns(UserWarning, match="does not fit in memory, so precision_ is not refitted"):
        model = GraphL0(forced=forced.reshape(-1, 2), memory_limit=15e6).fit(chain(100, 1500))
    assert_valid(model)
    diagonal = model.result_.precision.diagonal()
    np.testing.assert_allclose(model.sparse_precision_.diagonal(), diagonal)


def test_folds_that_cannot_be_kept_are_prepared_again():
    assert_same_fit(quick(memory_limit=80_000, n_jobs=2).fit(X), quick().fit(X))


@both
def test_no_time_at_all_still_gives_a_valid_model(make):
    with pytest.warns(ConvergenceWarning, match="time_limit"):
        model = make(time_limit=0).fit(X)
    assert_valid(model)
    assert model.result_.status == "time_limit"


def test_a_time_limit_keeps_the_finished_penalties(monkeypatch):
    once(monkeypatch, lambda progress: progress.points_done == 4, lambda: time.sleep(2.25))
    with pytest.warns(ConvergenceWarning, match="time_limit=3"):
        model = GraphL0CV([3, 0.1], 5, time_limit=3, threads=1).fit(X)
    assert len(model.cv_results_["l0"]) == 4
    assert model.result_.status == "time_limit"
    assert model.l0_ == 0.1
    assert_valid(model)


@pytest.mark.parametrize("criterion", ["cv", "ebic"])
def test_ctrl_c_keeps_the_finished_penalties(monkeypatch, criterion):
    once(monkeypatch, lambda progress: progress.points_done == 4, press_ctrl_c)
    model = GraphL0CV([3, 0.1], 5, criterion=criterion, certify=True, threads=1)
    with pytest.raises(graphl0.Interrupted) as caught:
        model.fit(X)
    assert len(model.cv_results_["l0"]) == 4
    assert caught.value.result is model.result_
    assert (model.result_.status, model.result_.lower_bound) == ("interrupted", -np.inf)
    assert pairs(model) == links()
    assert_valid(model)


@pytest.mark.parametrize("percent", [0, 50])
def test_ctrl_c_keeps_the_finished_sweeps(monkeypatch, percent):
    once(
        monkeypatch, lambda now: now.phase == "sample" and now.points_done >= percent, press_ctrl_c
    )
    model = GraphL0Bayes(n_sweeps=20_000, threads=1)
    with pytest.raises(graphl0.Interrupted):
        model.fit(X)
    assert pairs(model) == links()
    assert_valid(model)


@pytest.mark.parametrize("phase", ["select", "prepare", "refit"])
def test_ctrl_c_in_any_step_leaves_a_valid_model(monkeypatch, phase):
    once(monkeypatch, lambda progress: progress.phase == phase, press_ctrl_c)
    model = quick()
    with pytest.raises(graphl0.Interrupted):
        model.fit(X)
    assert_valid(model)


def test_ctrl_c_in_a_certificate_keeps_its_bound(monkeypatch):
    once(monkeypatch, lambda progress: progress.lower_bound > -np.inf, press_ctrl_c)
    model = GraphL0(0.02, 0.05, certify=True)
    with pytest.raises(graphl0.Interrupted):
        model.fit(chain(60, 40))
    assert -np.inf < model.result_.lower_bound < model.result_.objective
    assert_valid(model)


def test_ctrl_c_keeps_the_finished_resamples(monkeypatch):
    once(monkeypatch, lambda progress: progress.points_done == 3, press_ctrl_c)
    with pytest.raises(graphl0.Interrupted) as caught:
        graphl0.edge_stability(GraphL0(threads=1), X)
    assert caught.value.result.n_resamples == 3
    assert caught.value.result.frequency[0, 1] == 1


def test_a_time_limit_keeps_the_finished_resamples(monkeypatch):
    once(monkeypatch, lambda progress: progress.points_done == 3, lambda: time.sleep(2))
    with pytest.warns(ConvergenceWarning, match="3 of the 100 resamples"):
        assert graphl0.edge_stability(GraphL0(time_limit=2, threads=1), X).n_resamples == 3


def test_progress_is_shown_only_to_someone_who_is_watching(capsys):
    quick().fit(X)
    assert capsys.readouterr() == ("", "")
    quick(progress=True).fit(X)
    printed = capsys.readouterr()
    assert "graphl0" in printed.err
    assert not printed.out
