"""`distributed.solve` on worker processes, against enumeration and the local solver."""

import signal
import time

import numpy as np
import pytest
from distributed import get_task_stream

import graphl0
import graphl0.distributed
from cluster_helpers import local_client
from graphl0 import _cluster, _engine
from reference import Problem, assert_identical, correlated, hard_problem, random_problem

pytestmark = pytest.mark.filterwarnings("ignore:an entry of the precision matrix is at the limit")

EXACT = graphl0.SolveConfig(gap_tol=1e-9, time_limit=None, bound="columns")


@pytest.fixture(autouse=True)
def answered(monkeypatch):
    """Send even the smallest round away, and list whether each job got an answer."""
    monkeypatch.setattr(_cluster.DaskTransport, "least_work", 0.0)
    receive, log = _cluster.DaskTransport.receive, []

    def logged(transport):
        answers = receive(transport)
        log.extend(bool(answer) for answer in answers or [])
        return answers

    monkeypatch.setattr(_cluster.DaskTransport, "receive", logged)
    return log


@pytest.mark.parametrize(
    "problem",
    [random_problem(seed, 5, prior=True) for seed in range(4)]
    + [Problem(correlated(30, 5), 0.1, 0.0)],
)
def test_a_cluster_proves_the_enumerated_optimum(cluster_client, answered, problem):
    result = graphl0.distributed.solve(cluster_client, *problem.arguments(), config=EXACT)
    optimum = problem.optimum()
    assert result.status == "certified"
    assert result.lower_bound <= optimum + 1e-9
    assert result.objective == pytest.approx(optimum, abs=2e-6)
    assert answered
    assert all(answered)


@pytest.mark.parametrize("from_covariance", [False, True])
@pytest.mark.parametrize("inline_bytes", [0, np.inf])
def test_trees_lose_nothing_on_the_way(
    cluster_client, answered, monkeypatch, from_covariance, inline_bytes
):
    monkeypatch.setattr(_cluster.DaskTransport, "most_inline_bytes", inline_bytes)
    # With this few columns every round takes them all, here and there alike.
    samples = correlated(12, 8)
    data = graphl0.Data.from_covariance(np.cov(samples.T), 12) if from_covariance else samples
    penalty = graphl0.Penalty(0.05, 0.02, big_m="auto")
    config = graphl0.SolveConfig(gap_tol=1e-9, node_limit=1500, time_limit=None)
    there = graphl0.distributed.solve(cluster_client, data, penalty, config=config)
    here = graphl0.solve(data, penalty, config=config)
    assert_identical(there, here)
    assert there.stats.column_nodes == here.stats.column_nodes
    assert all(answered)


def test_data_that_have_traded_their_samples_for_s_travel_too(cluster_client, answered):
    data, penalty = graphl0.Data.from_samples(correlated(12, 8)), graphl0.Penalty(0.05, 0.02)
    config = graphl0.SolveConfig(gap_tol=1e-9, node_limit=500, time_limit=None)
    here = graphl0.solve(data, penalty, config=config)
    assert_identical(graphl0.distributed.solve(cluster_client, data, penalty, config=config), here)
    assert answered
    assert all(answered)


def test_both_workers_help_and_the_data_travel_once(cluster_client, monkeypatch):
    scatter, sent = cluster_client.scatter, []
    monkeypatch.setattr(
        cluster_client,
        "scatter",
        lambda values, **how: sent.extend(values) or scatter(values, **how),
    )
    problem = correlated(100, 30), graphl0.Penalty(0.03, 0.05)
    config = graphl0.SolveConfig(node_limit=5000, time_limit=None)
    with get_task_stream(cluster_client) as stream:
        result = graphl0.distributed.solve(cluster_client, *problem, config=config)
    root = graphl0.solve(*problem, config=graphl0.SolveConfig(node_limit=1))
    assert root.lower_bound < result.lower_bound < root.objective
    assert len({task["worker"] for task in stream.data}) == 2
    assert sum(isinstance(value, _cluster.WorkerState) for value in sent) == 1


@pytest.mark.parametrize("inline_bytes", [0, np.inf])
def test_a_run_outlives_one_worker_and_then_all(answered, monkeypatch, inline_bytes):
    monkeypatch.setattr(_cluster.DaskTransport, "most_inline_bytes", inline_bytes)
    data, penalty = graphl0.Data.from_samples(correlated(40, 12)), graphl0.Penalty(0.05, 0.05)
    config = graphl0.SolveConfig(gap_tol=1e-5, time_limit=None, bound="columns")
    here = graphl0.solve(data, penalty, config=config)
    with local_client(2) as client, pytest.MonkeyPatch.context() as patch:
        nannies = list(client.cluster.workers.values())
        send, rounds = _cluster.DaskTransport.send, []

        def send_and_end_a_worker(transport, batches):
            send(transport, batches)
            rounds.append(len(answered))
            if len(rounds) in (2, 4):
                nanny = nannies.pop()
                nanny.process.on_exit = None  # Or it would start another.
                nanny.process.process._process.kill()

        patch.setattr(_cluster.DaskTransport, "send", send_and_end_a_worker)
        result = graphl0.distributed.solve(client, data, penalty, config=config)
    assert not nannies
    assert all(answered[rounds[2] : rounds[3]])
    assert not answered[-1]
    assert result.status == "certified"
    assert result.lower_bound <= here.objective + 1e-9
    assert result.objective == pytest.approx(here.objective, rel=2e-5)


def test_ctrl_c_while_waiting_keeps_the_best_so_far(cluster_client, monkeypatch):
    monkeypatch.setattr(
        _cluster.DaskTransport, "receive", lambda _: signal.default_int_handler(signal.SIGINT, None)
    )
    with pytest.raises(graphl0.Interrupted) as stop:
        graphl0.distributed.solve(cluster_client, *hard_problem())
    assert stop.value.result.status == "interrupted"
    assert np.isfinite(stop.value.result.gap)


def test_workers_that_never_answer_cannot_hold_up_the_time_limit(cluster_client, monkeypatch):
    monkeypatch.setattr(_cluster.DaskTransport, "receive", lambda _: time.sleep(0.01))
    config = graphl0.SolveConfig(time_limit=0.5)
    result = graphl0.distributed.solve(cluster_client, *hard_problem(), config=config)
    assert result.status == "time_limit"


def test_a_worker_of_another_version_is_named(cluster_client, monkeypatch):
    monkeypatch.setattr(_engine, "version", "0.0.1")
    with pytest.raises(RuntimeError, match=r"the client has 0\.0\.1"):
        graphl0.distributed.solve(cluster_client, *hard_problem())


def test_a_batch_under_other_multipliers_is_refused(cluster_client, monkeypatch):
    share = _cluster.DaskTransport.share
    monkeypatch.setattr(
        _cluster.DaskTransport,
        "share",
        lambda transport, terms: share(transport, b"\x01" + terms[1:]),
    )
    data, penalty = hard_problem()
    limited = graphl0.Penalty(penalty.l0, penalty.l2, big_m=8.0)
    with pytest.raises(RuntimeError, match="another batch's multipliers"):
        graphl0.distributed.solve(cluster_client, data, limited)


def test_bad_arguments_are_named(cluster_client):
    with pytest.raises(TypeError, match="client must be"):
        graphl0.distributed.solve("tcp://127.0.0.1:8786", *hard_problem())
    with pytest.raises(ValueError, match="no column trees"):
        graphl0.distributed.solve(
            cluster_client, *hard_problem(), config=graphl0.SolveConfig(bound="perspective")
        )
