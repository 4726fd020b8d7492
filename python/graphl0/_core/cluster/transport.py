"""Carrying the engine's jobs, as bytes, to Dask workers and back.

Every call of Dask is made on the client's event loop, so the engine's threads never wait on the
cluster for more than a moment. A job goes to one named worker that has a free place. If that worker
dies, pauses or falls silent, the job goes to another, and with none left it returns to the caller.
"""

from __future__ import annotations

import asyncio
import contextlib
import logging
import math
import queue
import threading
import time
import uuid
import weakref
from collections.abc import Sequence
from typing import Any, cast

import distributed

from graphl0 import _engine
from graphl0._core.checks import wrong_type
from graphl0._core.cluster import worker as worker_side
from graphl0._core.cluster.worker import Held, Service

_POLL_SECONDS = 0.05
_CENSUS_SECONDS = 0.2
_JOBS_PER_THREAD = 2  # One runs while the next travels.
_PRIORITY = 100  # Above a user's own tasks, since the whole run waits for the last job of a round.
_SLOW_BYTES_PER_SECOND = 1e7
_COPIES_ON_ARRIVAL = 3  # Of shared bytes: the message, the bytes, and what is built from them.

_log = logging.getLogger("graphl0.distributed")


def require_client(client: object) -> None:
    """Refuse anything but a running, synchronous client."""
    if not isinstance(client, distributed.Client):
        wrong_type("client", "a dask.distributed.Client", client)
    if client.asynchronous or client.status != "running":
        raise ValueError("client is closed or asynchronous; pass a running, synchronous Client")


class Shared:
    """Bytes that go to each worker once, and stay there as long as this object lives."""

    def __init__(self, payload: bytes) -> None:
        self.payload = payload
        self._upload: asyncio.Future[Any] | None = None

    async def source(self, client: distributed.Client, address: str) -> Any:
        """Return a future of the bytes. The first worker to ask gets them for all the others."""
        while (upload := self._upload) is not None:
            await asyncio.wait([upload], timeout=1 + len(self.payload) / _SLOW_BYTES_PER_SECOND)
            if upload.done() and not upload.cancelled() and upload.result().status == "finished":
                return upload.result()
            if upload is self._upload:
                break
        upload = self._upload = asyncio.get_running_loop().create_future()
        try:
            upload.set_result(await _scatter(client, self.payload, address))
        finally:
            upload.cancel()
        return upload.result()


class Exchange:
    """Some jobs under way. Dropping it withdraws those that have not started."""

    def __init__(
        self, transport: DaskTransport, service: Service, shared: Sequence[Shared]
    ) -> None:
        self.service = service
        self.shared = shared
        self.open: dict[int, bytes] = {}  # Whichever thread pops a job settles it.
        self._transport = transport
        self._sent = 0
        self._settled: queue.SimpleQueue[tuple[int, bytes | Exception]] = queue.SimpleQueue()

    def send(self, jobs: Sequence[bytes]) -> None:
        """Add jobs, which are numbered and started in their order."""
        self.open.update(enumerate(jobs, self._sent))
        self._sent += len(jobs)
        self._transport.wake()

    def settle(self, number: int, outcome: bytes | Exception) -> None:
        """Take a job's first outcome, and ignore any later one."""
        if self.open.pop(number, None) is not None:
            self._settled.put((number, outcome))

    def receive(self) -> list[tuple[int, bytes]]:
        """Wait a moment for jobs' numbers and answers. An empty answer leaves a job to the caller.

        Only a few are left to it at a time, so that workers which come later still find work.
        """
        if self._settled.empty() and not self._transport.capacity:
            self._transport.mention("no Dask worker is available, so this process does the work")
            for number in list(self.open)[: _engine.available_threads()]:
                self.settle(number, b"")
        answers: list[tuple[int, bytes]] = []
        with contextlib.suppress(queue.Empty):
            while True:
                number, outcome = self._settled.get(not answers, _POLL_SECONDS)
                if isinstance(outcome, Exception):
                    raise outcome
                answers.append((number, outcome))
        if not answers:
            self._transport.wake()
        return answers


class _Worker:
    """What the client knows of one worker."""

    def __init__(self, address: str, identity: dict[str, Any]) -> None:
        self.address = address
        self.threads: int = identity["nthreads"]
        used = identity.get("metrics", {}).get("memory", 0)
        self.room = worker_side.room_within(identity["memory_limit"], used)
        self.is_running = False
        self.has_declined = False
        self.last_sign = 0.0  # Of work on our jobs.
        self.inquiry: asyncio.Task[None] | None = None
        self.attempts: dict[asyncio.Task[None], tuple[weakref.ref[Exchange], int]] = {}
        self.copies: weakref.WeakKeyDictionary[Shared, Any] = weakref.WeakKeyDictionary()

    @property
    def silence(self) -> float:
        return time.monotonic() - self.last_sign if self.attempts else 0.0

    @property
    def load(self) -> float:
        return len(self.attempts) / self.threads

    def abandon(self) -> None:
        for task in [*self.attempts, self.inquiry]:
            if task is not None:
                task.cancel()
        self.copies.clear()


class DaskTransport:
    """The engine's link to a cluster, for one call. Several threads may use it at once."""

    least_work = 3e7  # Some tens of milliseconds, which is what a round trip costs.
    most_inline_bytes = 1e5  # Beyond this, a job is sent as data, and not inside its task.
    patience = 2.0  # Seconds for which a worker may hold jobs without running any.

    def __init__(
        self, client: distributed.Client, time_limit: float | None, patience: float | None = None
    ) -> None:
        self._client: Any = client  # Its methods return coroutines on its own loop.
        self._loop = cast(Any, client.loop)
        quarter = math.inf if time_limit is None else time_limit / 4
        self._patience = min(self.patience if patience is None else patience, quarter)
        self._token = uuid.uuid4().hex
        self._workers: dict[str, _Worker] = {}
        self._exchanges: list[weakref.ref[Exchange]] = []
        self._demand: Any = None
        self._mentioned: set[str] = set()
        self._is_closed = False
        self._has_counted = threading.Event()
        self._loop.add_callback(self._keep_census)
        self._has_counted.wait(self._patience)

    @property
    def capacity(self) -> int:
        """How many jobs the workers can run at once."""
        return sum(worker.threads for worker in self._ready_workers())

    def share(self, payload: bytes) -> Shared:
        """Return a handle for bytes that many jobs need."""
        return Shared(payload)

    def open(self, service: Service | str, shared: Sequence[Shared]) -> Exchange:
        """Return an exchange for jobs that need `shared`. The engine gives its services by name."""
        if isinstance(service, str):
            service = worker_side.SERVICES[service]
        exchange = Exchange(self, service, shared)
        self._loop.add_callback(self._admit, weakref.ref(exchange))
        return exchange

    def wake(self) -> None:
        """Have new jobs, and those of silent workers, handed out."""
        self._loop.add_callback(self._assign)

    def mention(self, message: str) -> None:
        """Log something once. A warning could be turned into an error, which would lose the run."""
        if message not in self._mentioned:
            self._mentioned.add(message)
            _log.warning("graphl0: %s", message)

    def close(self) -> None:
        """Let Dask drop the unfinished jobs and everything that the workers hold."""
        self._is_closed = True
        self._demand = None
        self._loop.add_callback(self._note_workers, {})

    def _ready_workers(self) -> list[_Worker]:
        if self._is_closed or self._client.status != "running":
            return []
        return [
            worker
            for worker in list(self._workers.values())
            if worker.is_running and not worker.has_declined and worker.silence <= self._patience
        ]

    # The rest runs on the client's event loop.

    async def _keep_census(self) -> None:
        while not self._is_closed and self._client.status != "closed":
            try:
                workers = (await self._client.scheduler.identity())["workers"]
            except Exception:  # Dask has many ways to say that the scheduler is gone.
                workers = {}
            self._note_workers({} if self._is_closed else workers)
            self._has_counted.set()
            await asyncio.sleep(_CENSUS_SECONDS * (1 + len(workers) / 50))

    def _note_workers(self, identities: dict[str, Any]) -> None:
        for address in self._workers.keys() - identities.keys():
            self._workers.pop(address).abandon()
        for address, identity in identities.items():
            if address not in self._workers:
                self._workers[address] = _Worker(address, identity)
            self._workers[address].is_running = identity.get("status", "running") == "running"
        self._assign()

    def _admit(self, exchange: weakref.ref[Exchange]) -> None:
        self._exchanges = [*(one for one in self._exchanges if one() is not None), exchange]
        if self._demand is None and not self._is_closed and self._client.status == "running":
            # An adaptive cluster keeps a worker for as long as this task is held.
            self._demand = self._client.submit(int, key=f"graphl0-demand-{self._token}")

    def _assign(self) -> None:
        for worker in self._workers.values():
            is_asking = worker.inquiry is not None and not worker.inquiry.done()
            if worker.silence > self._patience / 4 and not is_asking:
                worker.inquiry = asyncio.create_task(self._inquire(worker))
        ready = self._ready_workers()
        if not ready:
            return
        in_hand = {job for worker in ready for job in worker.attempts.values()}
        for reference in self._exchanges:
            exchange = reference()
            if exchange is None:
                continue
            for number, job in exchange.open.copy().items():
                if (reference, number) in in_hand:
                    continue
                worker = min(ready, key=lambda one: one.load)
                if worker.load >= _JOBS_PER_THREAD:
                    return
                if not worker.attempts:
                    worker.last_sign = time.monotonic()
                task = asyncio.create_task(
                    self._attempt(worker, reference, number, exchange.service, job, exchange.shared)
                )
                worker.attempts[task] = reference, number
                task.add_done_callback(worker.attempts.pop)
                task.add_done_callback(lambda _: self._assign())

    async def _inquire(self, worker: _Worker) -> None:
        """Tell a worker that is on a long job of ours from one that is busy with other things."""
        with contextlib.suppress(Exception):
            answers = await self._client.run(
                worker_side.is_serving, self._token, workers=[worker.address], on_error="ignore"
            )
            if answers.get(worker.address):
                worker.last_sign = time.monotonic()
        await asyncio.sleep(self._patience / 4)

    async def _attempt(
        self,
        worker: _Worker,
        exchange: weakref.ref[Exchange],
        number: int,
        service: Service,
        job: bytes,
        shared: Sequence[Shared],
    ) -> None:
        try:
            outcome = await self._run_on(worker, service, job, shared)
        except Exception:  # The worker, its data or the scheduler went away. The census will tell.
            worker.is_running = False
        else:
            worker.last_sign = time.monotonic()
            if outcome == b"":
                worker.has_declined = True
                self.mention(f"the worker at {worker.address} lacks the memory for this problem")
            elif (alive := exchange()) is not None:
                alive.settle(number, outcome)

    async def _run_on(
        self, worker: _Worker, service: Service, job: bytes, shared: Sequence[Shared]
    ) -> bytes | Exception:
        """Return the answer, or the error in our own code. Raise if the job was lost."""
        if _COPIES_ON_ARRIVAL * sum(len(one.payload) for one in shared) > worker.room:
            return b""
        held = [await self._copy_on(worker, one) for one in shared]
        is_bulky = len(job) > self.most_inline_bytes
        argument = await _scatter(self._client, job, worker.address) if is_bulky else job
        future = self._submit(
            worker, "job", worker_side.serve, _engine.version, service, argument, *held
        )
        try:
            # Dask merges the client's gathers, so cancelling this one could end the user's own.
            answer: bytes = await asyncio.shield(self._client.gather(future))
        except Exception as error:
            if future.status != "error" or isinstance(error, distributed.KilledWorker):
                raise
            return error
        finally:
            future.release()
        return answer

    async def _copy_on(self, worker: _Worker, shared: Shared) -> Any:
        """Each worker's copy has a key of its own, since Dask drops replicas that seem spare."""

        def is_lacking() -> bool:
            copy = worker.copies.get(shared)
            return copy is None or copy.status not in ("pending", "finished")

        if is_lacking():
            source = await shared.source(self._client, worker.address)
            if is_lacking():
                worker.copies[shared] = self._submit(worker, "copy", Held, source)
        return worker.copies[shared]

    def _submit(self, worker: _Worker, name: str, function: Any, *arguments: Any) -> Any:
        key = f"graphl0-{name}-{self._token}{uuid.uuid4().hex}"
        return self._client.submit(
            function, *arguments, key=key, workers=[worker.address], priority=_PRIORITY
        )


async def _scatter(client: distributed.Client, payload: bytes, address: str) -> Any:
    [future] = await client.scatter([payload], workers=[address], hash=False)
    return future
