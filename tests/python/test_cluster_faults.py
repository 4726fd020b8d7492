"""What a cluster can do to a run: vanish, stall, start empty, lack memory and drop replicas."""

import contextlib
import time

import distributed
import joblib
import pytest
from distributed.core import Status

import graphl0
import graphl0.distributed
from cluster_helpers import after_sending, log_answers, threaded_client
from estimator_helpers import chain
from graphl0._core.cluster import transport as link
from graphl0._core.cluster import worker as worker_side
from reference import assert_identical, correlated, hard_problem

# With this few columns every round takes them all, so any cluster gives the local result.
SMALL = correlated(12, 8), graphl0.Penalty(0.05, 0.02)
NODES = graphl0.SolveConfig(gap_tol=1e-9, node_limit=1500, time_limit=None)
PATIENCE = 60  # Seconds after which a test counts as hung.


@pytest.fixture(autouse=True)
def answered(monkeypatch):
    return log_answers(monkeypatch)


def assert_solves_as_here(client):
    there = graphl0.distributed.solve(client, *SMALL, config=NODES)
    assert_identical(there, graphl0.solve(*SMALL, config=NODES))


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@contextlib.contextmanager
def busy(client, addresses):
    """Occupy these workers until the block ends."""
    released = distributed.Event(client=client)
    tasks = [client.submit(released.wait, workers=[one], pure=False) for one in addresses]
    workers = [one for one in client.cluster.workers.values() if one.address in addresses]
    wait_until(lambda: all(worker.active_keys for worker in workers))
    try:
        yield
    finally:
        released.set()
        client.gather(tasks)


@contextlib.contextmanager
def paused(client, addresses):
    def pause(dask_worker):
        dask_worker.status = Status.paused

    client.run(pause, workers=addresses)
    yield


@pytest.mark.parametrize("lost", ["client", "scheduler"])
def test_a_run_outlives_its_link_to_the_cluster(answered, monkeypatch, caplog, lost):
    with threaded_client(1) as client:
        end = (
            client.close
            if lost == "client"
            else lambda: client.sync(client.cluster.scheduler.close)
        )
        after_sending(monkeypatch, {2: end})
        assert_solves_as_here(client)
    assert answered[0]
    assert not answered[-1]
    assert "no Dask worker is available" in caplog.text


@pytest.mark.parametrize("stall", [busy, paused])
@pytest.mark.parametrize("stalled", [1, 2])
def test_a_stalled_workers_jobs_are_done_by_others(answered, monkeypatch, stall, stalled):
    if stall is busy:
        monkeypatch.setattr(link.DaskTransport, "patience", 0.5)
    with threaded_client(2) as client, contextlib.ExitStack() as stalls:
        addresses = list(client.nthreads())[:stalled]
        after_sending(monkeypatch, {1: lambda: stalls.enter_context(stall(client, addresses))})
        assert_solves_as_here(client)
    assert answered[-1] == (stalled == 1)


@pytest.mark.parametrize("stall", [busy, paused])
def test_stalled_workers_cannot_hold_up_the_time_limit(stall):
    config = graphl0.SolveConfig(time_limit=0.4)
    with threaded_client(1) as client, stall(client, list(client.nthreads())):
        result = graphl0.distributed.solve(client, *hard_problem(), config=config)
    assert result.status == "time_limit"


def test_a_worker_on_a_long_job_is_not_taken_for_stalled():
    def slow(job):
        time.sleep(1.5)
        return job

    with (
        threaded_client(1) as client,
        contextlib.closing(link.DaskTransport(client, None, patience=1.0)) as transport,
    ):
        exchange = transport.open(slow, [])
        exchange.send([b"done"])
        while not (answers := exchange.receive()):
            pass
    assert answers == [(0, b"done")]


def test_an_adaptive_cluster_starts_from_no_worker(answered):
    config = graphl0.SolveConfig(time_limit=PATIENCE)
    with threaded_client(0) as client:
        client.cluster.adapt(minimum=0, maximum=1, interval="50ms")
        graphl0.distributed.solve(
            client, *hard_problem(), config=config, callback=lambda _: any(answered)
        )
    assert not answered[0]
    assert any(answered)


def test_a_worker_is_sent_nothing_that_it_has_no_room_for(answered, monkeypatch, caplog):
    monkeypatch.setattr(link, "_scatter", lambda *_: pytest.fail("the data were sent"))
    with threaded_client(1) as client:
        wait_until(lambda: client.scheduler_info()["workers"])
        for worker in client.cluster.scheduler.workers.values():
            worker.memory_limit = 1000
        assert_solves_as_here(client)
    assert not any(answered)
    assert "lacks the memory" in caplog.text


@pytest.mark.parametrize(("spare", "serves"), [(1e3, False), (1e8, True)])
def test_a_worker_builds_only_what_fits_in_its_own_limit(answered, monkeypatch, spare, serves):
    with threaded_client(1) as client:
        [worker] = client.cluster.workers.values()
        monkeypatch.setattr(worker.monitor, "get_process_memory", lambda: 7e11 - spare)
        worker.memory_manager.memory_limit = 1e12
        assert_solves_as_here(client)
    assert set(answered) == {serves}


def test_the_memory_manager_makes_no_worker_build_again(answered, monkeypatch):
    build, builds = worker_side._column_server, []
    monkeypatch.setattr(
        worker_side, "_column_server", lambda setup: builds.append(1) or build(setup)
    )
    with threaded_client(2) as client:
        after_sending(monkeypatch, dict.fromkeys(range(1000), client.amm.run_once))
        assert_solves_as_here(client)
        wait_until(lambda: not client.cluster.scheduler.tasks)  # Nothing is left behind.
    assert len(answered) > 20
    assert len(builds) == 2


@pytest.mark.parametrize("stall", [busy, paused])
def test_stalled_workers_cannot_hold_up_joblibs_folds(stall):
    model = graphl0.GraphL0CV(l0s=3, l2s=1, n_jobs=-1, time_limit=8)
    with (
        threaded_client(2) as client,
        joblib.parallel_config(backend="dask", client=client),
        stall(client, list(client.scheduler_info()["workers"])),
    ):
        model.fit(chain())
    # It ended while they were still stalled, and without spending its limit on the wait.
    assert model.result_.status == "converged"
