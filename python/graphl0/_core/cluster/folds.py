"""Folds and resamples under joblib's Dask back end.

That back end waits without limit for a busy worker or a lost scheduler, so its client is used with
our own transport.
"""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import itertools
import time
from collections.abc import Callable
from typing import Any, TypeAlias

from graphl0._core.cluster.transport import DaskTransport
from graphl0._core.cluster.worker import Held, own_room, own_threads
from graphl0._core.config import FitConfig

_Serve: TypeAlias = Callable[..., bytes]  # Takes a job, `source` and `limits`.

_PATIENCE = 10.0  # A fold that this process takes over is long, and a new worker imports much.
_GRACE = 0.5  # Workers stop at the deadline too, and what they have by then is worth a moment.


def run_folds(
    client: Any,
    serve: _Serve,
    source: bytes,
    jobs: list[bytes],
    limits: FitConfig,
    answers: list[bytes],
) -> None:
    """Append the jobs' answers in order, or after Ctrl-C as many of the first ones as there are."""
    assert limits.time_limit is not None
    last_call = time.monotonic() + limits.time_limit + _GRACE
    found: dict[int, bytes] = {}
    try:
        with contextlib.closing(DaskTransport(client, limits.time_limit, _PATIENCE)) as transport:
            service = functools.partial(_serve_on_worker, serve, limits)
            exchange = transport.open(service, [transport.share(source)])
            exchange.send(jobs)
            while len(found) < len(jobs):
                if time.monotonic() > last_call:
                    for number in range(len(jobs)):
                        exchange.settle(number, b"")
                for number, answer in exchange.receive():
                    found[number] = answer or serve(jobs[number], source=source, limits=limits)
    finally:
        answers.extend(found[k] for k in itertools.takewhile(found.__contains__, range(len(jobs))))


def _serve_on_worker(serve: _Serve, limits: FitConfig, job: bytes, source: Held) -> bytes:
    room = own_room(jobs=own_threads())
    bounds = [bound for bound in (limits.memory_limit, room) if bound is not None]
    own = dataclasses.replace(
        limits, threads=limits.threads or 1, memory_limit=min(bounds, default=None)
    )
    try:
        return serve(job, source=source.payload, limits=own)
    except ValueError:  # If it is not for lack of memory here, the client will meet it too.
        return b""
