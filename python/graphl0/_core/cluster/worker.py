"""What runs on a Dask worker: the engine's services, within the worker's own memory limit."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from typing import Any, TypeAlias

import distributed

from graphl0 import _engine
from graphl0._core.blas import scipy_blas, single_threaded_blas
from graphl0._core.config import FitConfig
from graphl0._core.data import host

_USABLE_SHARE = 0.7  # Of a worker's limit. Past it, Dask spills what the worker holds to disk.

Service: TypeAlias = Callable[..., bytes]
"""Takes a job and its `Held` inputs. Returns the answer, or nothing if memory is lacking."""


class Held:
    """One worker's copy of shared bytes, with what it has built from them."""

    def __init__(self, payload: bytes) -> None:
        self.payload = payload
        self._lock = threading.Lock()
        self._built: list[Any] = []

    def __reduce__(self) -> tuple[type[Held], tuple[bytes]]:
        return Held, (self.payload,)

    def __sizeof__(self) -> int:
        return len(self.payload)

    def built(self, build: Callable[[bytes], Any]) -> Any:
        """Return ``build(payload)``, which runs only the first time."""
        with self._lock:
            if not self._built:
                self._built.append(build(self.payload))
            return self._built[0]


def room_within(memory_limit: float | None, used: float) -> float:
    """Return the bytes that a worker can spare."""
    return _USABLE_SHARE * memory_limit - used if memory_limit else math.inf


def own_threads() -> int:
    """Return how many jobs this worker runs at once."""
    return int(distributed.get_worker().state.nthreads)


def own_room(jobs: int = 1) -> int | None:
    """Return the bytes that this worker can spare for each of some jobs, if it has a limit."""
    worker = distributed.get_worker()
    room = room_within(worker.memory_manager.memory_limit, worker.monitor.get_process_memory())
    return max(int(room / jobs), 1) if room < math.inf else None


def is_serving(token: str, dask_worker: Any) -> bool:
    """Whether a job of this transport is running here."""
    return any(token in str(key) for key in list(dask_worker.active_keys))


def serve(version: str, service: Service, job: bytes, *held: Held) -> bytes:
    """Run one job."""
    if version != _engine.version:
        raise RuntimeError(
            f"a Dask worker has graphl0 {_engine.version}, but the client has {version}; "
            "install the same version on all"
        )
    try:
        with single_threaded_blas:
            return service(job, *held)
    except MemoryError:
        return b""


def _column_server(setup: bytes) -> _engine.ColumnServer | None:
    return _engine.ColumnServer.build(setup, scipy_blas(), own_threads(), own_room())


def _visit_columns(batch: bytes, setup: Held, terms: Held) -> bytes:
    server: _engine.ColumnServer | None = setup.built(_column_server)
    return b"" if server is None else server.serve(terms.payload, batch)


def _scan_tiles(job: bytes, variables: Held) -> bytes:
    block: _engine.VariableBlock = variables.built(_engine.VariableBlock)
    return block.scan(job, host(FitConfig(threads=1)))


SERVICES: dict[str, Service] = {"columns": _visit_columns, "tiles": _scan_tiles}
