"""Carrying the engine's batches of jobs, as bytes, to Dask workers and back."""

from __future__ import annotations

import threading
from concurrent.futures import CancelledError
from typing import Any, NamedTuple

import distributed

from graphl0 import _engine
from graphl0._blas import scipy_blas, single_threaded_blas
from graphl0._prior import Prior

_POLL_SECONDS = 0.1
_POLLS_PER_CENSUS = 10  # Counting the workers takes the scheduler's time.
# What a call meets when a worker goes away in the middle of it.
_LOSSES = (CancelledError, distributed.KilledWorker, OSError, TimeoutError)


class Contents(NamedTuple):
    """What a worker needs for every batch of one solve."""

    version: str
    data: bytes
    l0: float
    l2: float
    prior: Prior
    memory_limit: int | None


class WorkerState:
    """Goes to each worker once. The server built from it lives as long as Dask keeps it."""

    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        self._lock = threading.Lock()
        self._server: _engine.ColumnServer | None = None

    def __reduce__(self) -> tuple[type[WorkerState], tuple[Contents]]:
        return WorkerState, (self._contents,)

    def __sizeof__(self) -> int:
        return len(self._contents.data)

    def server(self) -> _engine.ColumnServer:
        """Return this process's server, which the first batch builds."""
        version, data, l0, l2, prior, memory_limit = self._contents
        if version != _engine.version:
            raise RuntimeError(
                f"a Dask worker has graphl0 {_engine.version}, but the client has {version}; "
                "install the same version on all"
            )
        with self._lock:
            if self._server is None:
                penalty, config = _engine.Penalty(l0, l2, _engine.BigM()), _engine.SolveConfig()
                prior.copy_to(penalty.prior)
                config.memory_limit = memory_limit
                self._server = _engine.ColumnServer(data, scipy_blas(), penalty, config)
            return self._server


def visit_columns(batch: bytes, worker_state: WorkerState, terms: bytes) -> bytes:
    """Run one batch on a worker."""
    with single_threaded_blas:
        return worker_state.server().serve(terms, batch)


class _Broadcast:
    """A value that is sent to the workers when it is first needed, and again if all lose it."""

    def __init__(self, client: distributed.Client, value: object) -> None:
        self._client = client
        self._value = value
        self._future: Any = None

    def future(self) -> Any:
        if self._future is None or self._future.status != "finished":
            [self._future] = self._client.scatter([self._value], broadcast=True, hash=False)
        return self._future


class DaskTransport:
    """The engine's link to a cluster. A batch with an empty answer is done by the engine itself."""

    least_work = 3e7  # Some tens of milliseconds, which is what a round trip costs.
    most_inline_bytes = 4e6  # Beyond this, Dask is slow to take batches as arguments, and warns.

    def __init__(self, client: distributed.Client, contents: Contents) -> None:
        self._client = client
        self._worker_state = _Broadcast(client, WorkerState(contents))
        self._terms = _Broadcast(client, b"")
        self._batches = 0
        self._polls = 0
        self._futures: list[Any] = []
        self.capacity = 0
        self._count_threads()

    def share(self, terms: bytes) -> None:
        """Set the terms for the batches that follow."""
        self._terms = _Broadcast(self._client, terms)

    def send(self, batches: list[bytes]) -> None:
        """Start some batches, in their order."""
        self._batches, self._futures = len(batches), []
        if not self._count_threads():
            return
        try:
            shared = {"worker_state": self._worker_state.future(), "terms": self._terms.future()}
            for first in range(0, len(batches), self.capacity):
                wave = batches[first : first + self.capacity]
                is_bulky = sum(map(len, wave)) > self.most_inline_bytes
                arguments = self._client.scatter(wave, hash=False) if is_bulky else wave
                self._futures += self._client.map(
                    visit_columns, arguments, pure=False, priority=-first, **shared
                )
        except _LOSSES:
            self._futures = []

    def receive(self) -> list[bytes] | None:
        """Return the answers, or None if they are not all there within a moment."""
        try:
            if not self._have_ended():
                return None
            answers = self._client.gather(self._futures)
        except _LOSSES:
            answers = []
        self._futures = []
        return answers or [b""] * self._batches

    def close(self) -> None:
        """Let Dask drop the unfinished batches and everything that the workers hold."""
        self._futures = []
        self._worker_state = self._terms = _Broadcast(self._client, b"")

    def _have_ended(self) -> bool:
        try:
            distributed.wait(self._futures, timeout=_POLL_SECONDS)
        except distributed.TimeoutError:
            self._polls += 1
            if self._polls % _POLLS_PER_CENSUS == 0 and not self._count_threads():
                raise CancelledError from None
            return False
        return True

    def _count_threads(self) -> int:
        self.capacity = sum(self._client.nthreads().values())
        return self.capacity
