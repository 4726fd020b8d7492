"""Where folds and resamples run, and what seeds them."""

from __future__ import annotations

import dataclasses
import functools
import math
import multiprocessing
import os
import time
from typing import Any, NamedTuple

import joblib
import numpy as np

from graphl0 import _engine
from graphl0._core.blas import single_threaded_blas
from graphl0._core.checks import as_count, as_int
from graphl0._core.config import FitConfig
from graphl0._core.data import host


def default_threads() -> int:
    """Use one thread in another pool's worker, unless the pool has set a share for it."""
    is_worker = (
        multiprocessing.parent_process() is not None
        or joblib.parallel.get_active_backend()[0].nesting_level
    )
    return 1 if is_worker and "OMP_NUM_THREADS" not in os.environ else _engine.available_threads()


class RemoteFolds(NamedTuple):
    """Carries the engine's jobs, as bytes, to the processes of joblib's back end."""

    workers: int
    limits: FitConfig
    client: Any = None  # That of Dask's back end.

    @classmethod
    def where_asked(cls, n_jobs: object, limits: FitConfig) -> RemoteFolds | None:
        """Return None if the folds stay in this process, where the engine's threads share them."""
        backend, _ = joblib.parallel.get_active_backend(prefer="threads")
        count = None if n_jobs is None else as_int(n_jobs, "n_jobs")
        if count == 0:
            raise ValueError("n_jobs cannot be 0; give a number of jobs, or -1 for all")
        if count == 1 or getattr(backend, "supports_sharedmem", False):
            return None
        if type(backend).__name__ == "DaskDistributedBackend":
            return cls(1, limits, backend.client)
        workers = int(joblib.effective_n_jobs(count))
        return cls(workers, limits) if workers > 1 else None

    def __call__(
        self, source: bytes, jobs: list[bytes], seconds: float, answers: list[bytes]
    ) -> None:
        """Append the answers as they come, so that Ctrl-C loses none."""
        workers = min(self.workers, len(jobs))
        threads = self.limits.threads and max(1, self.limits.threads // workers)
        limits = dataclasses.replace(self.limits, threads=threads, time_limit=seconds)
        serve = functools.partial(_serve, version=_engine.version, deadline=time.time() + seconds)
        if self.client is not None:
            from graphl0._core.cluster.folds import run_folds

            run_folds(self.client, serve, source, jobs, limits, answers)
            return
        backend, _ = joblib.parallel.get_active_backend()
        form = "generator" if backend.supports_return_generator else "list"
        calls = (joblib.delayed(serve)(job, source=source, limits=limits) for job in jobs)
        answers.extend(joblib.Parallel(workers, return_as=form)(calls))


def _serve(job: bytes, version: str, source: bytes, limits: FitConfig, deadline: float) -> bytes:
    if version != _engine.version:
        raise RuntimeError(
            f"a worker has graphl0 {_engine.version}, but its caller has {version}; install the "
            "same version on all"
        )
    # The deadline counts the time in a queue, and the limit guards against a clock that is behind.
    seconds = min(
        deadline - time.time(), math.inf if limits.time_limit is None else limits.time_limit
    )
    threads = limits.threads or default_threads()
    limits = dataclasses.replace(limits, threads=threads, time_limit=max(seconds, 0.0))
    with single_threaded_blas:
        return _engine.serve_fold(source, job, host(limits))


def as_generator(random_state: Any) -> np.random.Generator:
    """Return a generator for a seed in NumPy's style or scikit-learn's."""
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31)
    elif random_state is not None and not isinstance(random_state, np.random.Generator):
        random_state = as_count(random_state, "random_state", 0)
    return np.random.default_rng(random_state)
