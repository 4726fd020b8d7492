"""SciPy's BLAS: lending it to the engine, and keeping its threads from multiplying with ours."""

import contextlib
import functools
import importlib
import os
import re
import threading
from typing import Any

from graphl0 import _engine

# How many arguments of each routine are integers.
_ROUTINES = {
    ("cython_blas", "dgemm"): 6,
    ("cython_blas", "sgemm"): 6,
    ("cython_lapack", "dpotrf"): 3,
    ("cython_lapack", "dsyevd"): 6,
}


def takes_32_bit_integers(signature: str, count: int) -> bool:
    """Whether a C signature has so many plain ``int *`` arguments, as the engine assumes."""
    return len(re.findall(r"(?:\(|, )int \*", signature)) == count


@functools.cache
def scipy_blas() -> _engine.Blas:
    """Return SciPy's routines. The engine uses Eigen in place of any that it cannot call."""
    capsules = []
    for (module, routine), count in _ROUTINES.items():
        exports = getattr(importlib.import_module(f"scipy.linalg.{module}"), "__pyx_capi__", {})
        capsule = exports.get(routine)
        # Cython names a capsule after its function's signature, and repr shows the name.
        capsules.append(capsule if takes_32_bit_integers(repr(capsule), count) else None)
    return _engine.Blas(*capsules)


@functools.cache
def _libraries() -> list[Any]:
    import threadpoolctl

    scipy_blas()  # Only libraries that are already loaded can be found.
    found = threadpoolctl.ThreadpoolController().select(user_api="blas").lib_controllers
    # The engine never calls the copy that NumPy's wheel keeps to itself.
    return [one for one in found if "numpy.libs" not in one.filepath]


def _set_threads(library: Any, threads: int) -> None:
    library.set_num_threads(threads)
    # Newer threadpoolctl ignores all threads but the first to set a limit, until that one lets go.
    if hasattr(library, "clear_controlling_thread"):
        library.clear_controlling_thread()


class _SingleThreadedBlas:
    """Holds BLAS to one thread for as long as any thread is inside this context.

    The setting is process-wide, so the first to enter sets it and the last to leave restores it.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._holders: list[int] = []
        self._original: list[tuple[Any, int]] = []
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(
                before=lambda: self._lock.acquire(),
                after_in_parent=lambda: self._lock.release(),
                after_in_child=self._forget_other_threads,
            )

    def __enter__(self) -> None:
        libraries = _libraries()
        with self._lock:
            if not self._holders:
                for library in libraries:
                    threads = library.num_threads
                    if threads is not None and threads > 1:
                        self._original.append((library, threads))
                        _set_threads(library, 1)
            self._holders.append(threading.get_ident())

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._holders.remove(threading.get_ident())
            self._restore_if_unheld()

    def _restore_if_unheld(self) -> None:
        while self._original and not self._holders:
            library, threads = self._original.pop()
            _set_threads(library, threads)

    def _forget_other_threads(self) -> None:
        self._lock = threading.RLock()
        self._holders = [holder for holder in self._holders if holder == threading.get_ident()]
        self._restore_if_unheld()


single_threaded_blas = _SingleThreadedBlas()
_UNTOUCHED = contextlib.nullcontext()


def blas_limit(n_samples: int, n_variables: int) -> contextlib.AbstractContextManager[None]:
    """Return the context in which to run the engine on data of this size."""
    # BLAS starts no thread for products this small, and the limit would show in a bootstrap.
    if n_variables <= 32 and n_samples * n_variables**2 <= 2**18:
        return _UNTOUCHED
    return single_threaded_blas
