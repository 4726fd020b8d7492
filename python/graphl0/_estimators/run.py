"""One call of `fit`: its threads, its clock, Ctrl-C and the progress bar."""

from __future__ import annotations

import contextlib
import copy
import math
import multiprocessing
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import joblib

from graphl0 import _engine
from graphl0._blas import single_threaded_blas, single_threaded_numpy
from graphl0._config import FitConfig
from graphl0._progress import Progress
from graphl0._watch import AUTO_DELAY, has_audience, on_main_thread

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")

_SECONDS_AFTER_CTRL_C = 1.0


def _default_threads() -> int:
    """Use one thread in another pool's worker, unless the pool has set a share for it."""
    is_worker = (
        multiprocessing.parent_process() is not None
        or joblib.parallel.get_active_backend()[0].nesting_level
    )
    return 1 if is_worker and "OMP_NUM_THREADS" not in os.environ else _engine.available_threads()


class Run:
    """The limits that all the steps of one fit share.

    Steps ask `is_over` and stop with what they have, so a run that is cut short still ends with
    a valid estimate.
    """

    def __init__(self, limits: FitConfig) -> None:
        self.limits = limits
        self.threads = limits.threads or _default_threads()
        seconds = math.inf if limits.time_limit is None else limits.time_limit
        self.saw_ctrl_c = False
        self.was_cut_short = False
        self._deadline = time.monotonic() + seconds
        self._halt = threading.Event()
        self._bar: Any = None
        self._is_quiet = False

    @property
    def seconds_left(self) -> float:
        """Until the deadline; infinite if there is none."""
        return max(self._deadline - time.monotonic(), 0.0)

    def is_over(self) -> bool:
        """Whether the step that asks must stop, which is then remembered."""
        is_over = self._halt.is_set() or time.monotonic() >= self._deadline
        self.was_cut_short |= is_over
        return is_over

    def watch(self, progress: Progress) -> bool:
        """Serve as the solver's callback, on any thread."""
        self._draw()
        return self.is_over()

    def interrupt(self) -> None:
        """Note a Ctrl-C, and leave a moment in which to put the finished work in order."""
        self.saw_ctrl_c = self.was_cut_short = True
        self._deadline = min(self._deadline, time.monotonic() + _SECONDS_AFTER_CTRL_C)

    @contextlib.contextmanager
    def part(self, share_of_time: float) -> Iterator[Run]:
        """Yield a run for one step. Ctrl-C ends that step and its threads, but not the caller."""
        part = copy.copy(self)
        part._halt = threading.Event()
        if self.saw_ctrl_c:
            part._halt.set()
        part._deadline = time.monotonic() + share_of_time * self.seconds_left
        try:
            yield part
        except KeyboardInterrupt:
            self.interrupt()
        finally:
            part._halt.set()
            self.was_cut_short |= part.was_cut_short

    def map(
        self, work: Callable[[_Item, Run], _Answer], items: Sequence[_Item], workers: int
    ) -> Iterator[_Answer]:
        """Yield ``work(item, run)`` in order, with the threads split among the workers.

        Workers are threads, unless the user has chosen a back end for joblib. So `work`, the items
        and the answers must pickle.
        """
        workers = min(workers, len(items))
        threads = max(1, self.threads // workers)
        if workers == 1:
            yield from (work(item, self._job(threads)) for item in items)
        else:
            # The engine releases the GIL, and threads can share prepared data and this run.
            backend, _ = joblib.parallel.get_active_backend(prefer="threads")
            if getattr(backend, "supports_sharedmem", False):
                calls = (joblib.delayed(work)(item, self._job(threads)) for item in items)
            else:
                share = threads if self.limits.threads else None
                calls = (
                    joblib.delayed(_work_elsewhere)(work, item, self._limits_left(share))
                    for item in items
                    if not self.is_over()
                )
            form = "generator" if backend.supports_return_generator else "list"
            yield from joblib.Parallel(workers, prefer="threads", return_as=form)(calls)
        self.is_over()  # A job that was cut short noted that only in its own run.

    def _job(self, threads: int) -> Run:
        """Return a run for one job on a thread, which ends when this one does and says nothing."""
        job = copy.copy(self)
        job.threads, job.was_cut_short, job._is_quiet = threads, False, True
        return job

    def _limits_left(self, threads: int | None) -> FitConfig:
        seconds = None if self._deadline == math.inf else self.seconds_left
        return FitConfig(threads=threads, time_limit=seconds, progress=False)

    @contextlib.contextmanager
    def going(self) -> Iterator[None]:
        """Show progress, and hold BLAS to one thread so that sums do not depend on their number."""
        with single_threaded_blas, single_threaded_numpy, self._showing_progress():
            yield

    @contextlib.contextmanager
    def _showing_progress(self) -> Iterator[None]:
        is_automatic = self.limits.progress == "auto"
        if not (on_main_thread() and has_audience() if is_automatic else self.limits.progress):
            yield
            return
        from tqdm.auto import tqdm

        delay = AUTO_DELAY if is_automatic else 0
        line = "graphl0: {elapsed}, {desc}"
        with tqdm(desc="preparing", leave=False, delay=delay, miniters=0, bar_format=line) as bar:
            self._bar = bar
            yield

    def announce(self, text: str) -> None:
        """Say what is being done."""
        if self._bar is not None and not self._is_quiet:
            self._bar.set_description_str(text, refresh=False)
        self._draw()

    def _draw(self) -> None:
        if self._bar is not None:
            self._bar.update(0)


def _work_elsewhere(
    work: Callable[[_Item, Run], _Answer], item: _Item, limits: FitConfig
) -> _Answer:
    """Do a job in another process, which has its own clock and its own BLAS."""
    run = Run(limits)
    with run.going():
        return work(item, run)
