"""Threads, instruction sets, memory, callbacks, signals and processes."""

import contextlib
import io
import multiprocessing
import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from threadpoolctl import threadpool_limits

import graphl0
from graphl0 import FitConfig, Penalty, SolveConfig, _engine
from graphl0._core import blas as _blas
from graphl0._core import watch as _watch
from reference import BOUNDS, assert_identical, correlated, hard_problem, support

X = correlated(80, 12)
WIDE = correlated(200, 40)  # Large enough for BLAS threads to be limited.
PENALTY = Penalty(0.05, 0.1)
PATIENCE = 60  # Seconds after which a test counts as hung.


def run_everything(x, **options):
    penalty = Penalty(0.1, 0.3)
    config = FitConfig(**options)
    results = [graphl0.fit(x, penalty, config=config)]
    results += graphl0.fit_path(x, l0=[0.3, 0.15], l2=[0.05, 0.5], config=config)
    for bound in BOUNDS:
        config = SolveConfig(bound=bound, node_limit=12, time_limit=None, **options)
        results.append(graphl0.solve(x, penalty, config=config))
    return results


@settings(max_examples=6, derandomize=True, deadline=None, database=None)
@given(seed=st.integers(0, 10**6), n=st.integers(40, 150), p=st.sampled_from([7, 33, 70, 150]))
def test_every_thread_count_and_instruction_set_gives_the_same_bits(seed, n, p):
    x = correlated(n, p, seed)
    expected = run_everything(x, threads=1)
    for simd, threads in [("baseline", 1), ("avx2", 2), ("avx512", 5)]:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("GRAPHL0_SIMD", simd)
            for a, b in zip(run_everything(x, threads=threads), expected, strict=True):
                assert_identical(a, b)


@settings(max_examples=3, derandomize=True, deadline=None, database=None)
@given(seed=st.integers(0, 10**6))
def test_both_residual_states_agree(seed):
    x, penalty = correlated(60, 1000, seed), Penalty(0.3, 1.0)
    too_small = 8 * 1000**2 - 1
    gram, samples = (
        graphl0.solve(
            x, penalty, config=SolveConfig(bound="perspective", node_limit=1, memory_limit=limit)
        )
        for limit in (None, too_small)
    )
    assert (gram.stats.gram_state, samples.stats.gram_state) == (True, False)
    assert support(gram) == support(samples) != set()
    assert gram.objective == pytest.approx(samples.objective, abs=1e-5)
    assert gram.lower_bound == pytest.approx(samples.lower_bound, abs=1000 * 1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_both_residual_states_choose_the_same_candidates_and_so_the_same_graph(seed):
    gram, samples = (
        graphl0.fit(correlated(60, 1000, seed), Penalty(0.3, 1.0), config=config)
        for config in (FitConfig(), FitConfig(memory_limit=8 * 1000**2 - 1))
    )
    assert (gram.stats.gram_state, samples.stats.gram_state) == (True, False)
    assert support(gram) == support(samples) != set()


@pytest.mark.parametrize(("n", "keeps_samples"), [(60, True), (130, False)])
def test_data_give_the_same_answers_once_they_hold_s(n, keeps_samples):
    x, penalty = correlated(n, 1000), Penalty(0.3, 1.0)
    data, tight = graphl0.Data.from_samples(x), FitConfig(memory_limit=8 * 1000**2 - 1)
    before, first, again, after = (
        graphl0.fit(data, penalty, config=config)
        for config in (tight, FitConfig(), FitConfig(), tight)
    )
    assert_identical(first, again)
    assert (before.stats.gram_state, after.stats.gram_state) == (False, not keeps_samples)
    assert support(before) == support(after) != set()
    assert after.objective == pytest.approx(before.objective, abs=1e-5)


def test_build_info_follows_the_environment(monkeypatch):
    monkeypatch.setenv("GRAPHL0_SIMD", "baseline")
    assert graphl0.build_info() == {"version": graphl0.__version__, "simd": "baseline"}
    monkeypatch.setenv("GRAPHL0_SIMD", "sse9")
    with pytest.raises(ValueError, match="GRAPHL0_SIMD"):
        graphl0.fit(X, PENALTY)


def test_the_default_thread_count_respects_omp_num_threads(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert _engine.available_threads() == 1


def test_eigen_stands_in_for_a_blas_with_wide_integers(monkeypatch):
    assert _blas.takes_32_bit_integers("void (char *, int *, d *, int *, int *)", 3)
    assert not _blas.takes_32_bit_integers("void (char *, blas_int *, d *, long int *, int *)", 3)
    expected = graphl0.fit(X, Penalty(0.05, 0))
    monkeypatch.setattr(
        "graphl0._core.data.scipy_blas", lambda: _engine.Blas(None, None, None, None)
    )
    assert graphl0.fit(X, Penalty(0.05, 0)).objective == pytest.approx(expected.objective)


def test_only_true_from_a_callback_stops_a_run():
    seen = []

    def until_there_is_a_bound(progress):
        seen.append((progress, threading.get_ident()))
        return np.isfinite(progress.gap) or "carry on"

    result = graphl0.solve(*hard_problem(), callback=until_there_is_a_bound)
    last = seen[-1][0]
    assert result.status == "interrupted"
    assert -np.inf < last.lower_bound <= result.lower_bound < result.objective <= last.objective
    assert {thread for _, thread in seen} == {threading.get_ident()}


@pytest.mark.parametrize("run", [graphl0.fit, graphl0.solve])
def test_an_error_in_a_callback_reaches_the_caller(run):
    with pytest.raises(ZeroDivisionError):
        run(X, PENALTY, callback=lambda progress: 1 / 0)


def test_ctrl_c_reaches_an_engine_that_runs_no_python():
    problem = hard_problem()
    config = SolveConfig(progress=False, time_limit=PATIENCE)
    timer = threading.Timer(0.5, signal.raise_signal, [signal.SIGINT])
    try:
        timer.start()
        with pytest.raises(KeyboardInterrupt) as caught:
            graphl0.solve(*problem, config=config)
    finally:
        timer.cancel()
    assert isinstance(caught.value, graphl0.Interrupted)
    assert caught.value.result.status == "interrupted"
    assert caught.value.result.lower_bound < caught.value.result.objective < np.inf


def test_ctrl_c_keeps_the_finished_points_of_a_path():
    def press(progress):
        if progress.points_done >= 2:
            raise KeyboardInterrupt

    with pytest.raises(graphl0.Interrupted) as caught:
        graphl0.fit_path(X, np.geomspace(1, 0.01, 20), 0.1, callback=press)
    assert 2 <= len(caught.value.result) < 20
    assert caught.value.result.status == "interrupted"


def test_ctrl_c_while_the_data_are_read_has_no_result():
    class Slow:
        def __array__(self, *args, **kwargs):
            raise KeyboardInterrupt

    with pytest.raises(graphl0.Interrupted) as caught:
        graphl0.fit(Slow(), PENALTY)
    assert caught.value.result is None


@pytest.mark.parametrize(
    ("progress", "terminal", "delay", "shown"),
    [
        (True, False, PATIENCE, True),
        (False, True, 0, False),
        ("auto", True, 0, True),
        ("auto", True, PATIENCE, False),
        ("auto", False, 0, False),
    ],
)
def test_when_a_bar_is_shown(monkeypatch, progress, terminal, delay, shown):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda self: terminal})()
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(_watch, "AUTO_DELAY", delay)
    graphl0.fit_path(X, config=FitConfig(progress=progress))
    graphl0.solve(X, PENALTY, config=SolveConfig(progress=progress, node_limit=5))
    assert ("graphl0" in stream.getvalue()) == shown


def pooled_libraries():
    """Return the BLAS libraries whose thread count is process-wide."""
    return [one for one in _blas._libraries() if getattr(one, "threading_layer", "") == "pthreads"]


def blas_threads():
    return {library.num_threads for library in pooled_libraries()}


@pytest.fixture
def _two_blas_threads():
    original = [(library, library.num_threads) for library in pooled_libraries()]
    if not original:
        pytest.skip("this BLAS has no process-wide thread count")
    for library, _ in original:
        _blas._set_threads(library, 2)
    yield
    for library, threads in original:
        _blas._set_threads(library, threads)


@contextlib.contextmanager
def call_in_progress(pool):
    """Hold a fit open on another thread, and yield a function that lets it finish."""
    entered, released = threading.Event(), threading.Event()

    def wait(progress):
        entered.set()
        assert released.wait(PATIENCE)

    def finish():
        released.set()
        return future.result(PATIENCE)

    future = pool.submit(graphl0.fit, WIDE, PENALTY, callback=wait)
    assert entered.wait(PATIENCE)
    try:
        yield finish
    finally:
        finish()


@pytest.mark.usefixtures("_two_blas_threads")
def test_overlapping_calls_restore_blas_threads_when_the_last_one_ends():
    with ThreadPoolExecutor(2) as pool:
        with call_in_progress(pool) as finish_first, call_in_progress(pool):
            finish_first()
            assert blas_threads() == {1}
        assert blas_threads() == {2}
    with pytest.raises(ZeroDivisionError):
        graphl0.fit(WIDE, PENALTY, callback=lambda progress: 1 / 0)
    assert blas_threads() == {2}


@pytest.mark.usefixtures("_two_blas_threads")
def test_a_call_on_another_thread_may_outlast_the_callers_own_blas_limit():
    with ThreadPoolExecutor(1) as pool, contextlib.ExitStack() as later:
        with threadpool_limits(3):
            later.enter_context(call_in_progress(pool))
            assert blas_threads() == {1}
        later.close()
    assert blas_threads() == {2}


@pytest.mark.usefixtures("_two_blas_threads")
def test_a_call_restores_the_callers_own_blas_limit_and_leaves_it_in_charge():
    with ThreadPoolExecutor(1) as pool:
        with threadpool_limits(3):
            graphl0.fit(WIDE, PENALTY)
            assert blas_threads() == {3}
            # If this thread could take the setting over, the caller's restoring would be ignored.
            pool.submit(threadpool_limits, 3).result()
        assert blas_threads() == {2}


@pytest.mark.usefixtures("_two_blas_threads")
def test_a_blas_limit_that_is_set_during_a_call_stands():
    with ThreadPoolExecutor(2) as pool, call_in_progress(pool) as finish, threadpool_limits(3):
        with call_in_progress(pool):
            assert blas_threads() == {1}
        finish()
        assert blas_threads() == {3}


def test_each_thread_restores_a_blas_setting_of_its_own(monkeypatch):
    class PerThread(threading.local):
        internal_api, num_threads = "mkl", 4

        def set_num_threads(self, count):
            self.num_threads = count

    library = PerThread()
    monkeypatch.setattr(_blas, "_libraries", lambda: [library])
    with ThreadPoolExecutor(1) as pool:
        with call_in_progress(pool) as finish, _blas.single_threaded_blas:
            finish()
            assert library.num_threads == 1
        assert library.num_threads == pool.submit(lambda: library.num_threads).result() == 4


def test_threads_may_share_one_data():
    x = correlated(100, 80)
    shared = graphl0.Data.from_samples(x)
    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(graphl0.fit, [shared] * 8, [PENALTY] * 8):
            assert_identical(result, graphl0.fit(x, PENALTY))


def work_in_a_child():
    return blas_threads(), run_everything(WIDE, threads=2), blas_threads()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.usefixtures("_two_blas_threads")
def test_a_child_forked_during_a_call_works_and_gets_its_blas_threads_back():
    expected = run_everything(WIDE, threads=2)
    with (
        ThreadPoolExecutor(1) as threads,
        call_in_progress(threads),
        multiprocessing.get_context("fork").Pool(1) as processes,
    ):
        before, results, after = processes.apply_async(work_in_a_child).get(PATIENCE)
    assert before == after == {2}
    for a, b in zip(results, expected, strict=True):
        assert_identical(a, b)


def test_the_bound_passes_the_root_even_where_the_trees_cannot_finish():
    problem = hard_problem()
    root, later = (
        graphl0.solve(*problem, config=graphl0.SolveConfig(node_limit=nodes, time_limit=None))
        for nodes in (1, 70_000)
    )
    assert later.status == "node_limit"
    assert later.lower_bound > root.lower_bound + 0.01 * root.abs_gap
