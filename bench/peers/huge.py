"""R's huge package, on one thread, in an R process that lasts as long as this one."""

from __future__ import annotations

import atexit
import functools
import os
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import scipy.sparse

from bench.harness.measure import thread_settings
from bench.instances import Array


class _Session(NamedTuple):
    requests: IO[str]
    replies: IO[str]
    version: str


@functools.cache
def start_r(script: Path) -> tuple[IO[str], IO[str]]:
    """Run a script on one thread for as long as this process lasts; return its input and output."""
    process = subprocess.Popen(
        ["Rscript", str(script)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | thread_settings(1),
    )
    atexit.register(process.kill)
    assert process.stdin is not None
    assert process.stdout is not None
    return process.stdin, process.stdout


@functools.cache
def _session() -> _Session | None:
    if shutil.which("Rscript") is None:
        return None
    requests, replies = start_r(Path(__file__).with_suffix(".R"))
    greeting = replies.readline().strip()
    return _Session(requests, replies, greeting) if greeting else None


def version() -> str | None:
    """Return the version of huge, or None if it is not installed."""
    session = _session()
    return session.version if session else None


def path(
    matrix: Array, method: str, penalties: Sequence[float], *, repeats: int = 0
) -> tuple[float, list[scipy.sparse.csr_array]]:
    """Return the least time of `repeats` calls within R, and an estimate for each penalty.

    `matrix` holds samples, or a covariance if it is symmetric. Method "glasso" gives precision
    matrices, and "mb" adjacency matrices. The penalties must fall.
    """
    session = _session()
    if session is None:
        raise RuntimeError("R's huge package is not installed (Debian: r-cran-huge).")
    head = [method == "glasso", repeats, *matrix.shape, len(penalties), *penalties]
    with tempfile.TemporaryDirectory() as folder:
        exchange = Path(folder) / "exchange"
        np.concatenate([head, matrix.ravel(order="F")]).tofile(exchange)
        print(exchange, file=session.requests, flush=True)
        if session.replies.readline().strip() != "done":
            raise RuntimeError("R failed, perhaps for lack of memory. Its message is above.")
        reply = np.fromfile(exchange)

    estimates, start, size = [], 1, matrix.shape[1]
    for _ in penalties:
        end = start + 1 + 3 * int(reply[start])
        rows, columns, values = reply[start + 1 : end].reshape(3, -1)
        positions = rows.astype(np.intp), columns.astype(np.intp)
        estimates.append(scipy.sparse.csr_array((values, positions), shape=(size, size)))
        start = end
    return float(reply[0]), estimates
