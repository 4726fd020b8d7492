"""SciPy's BLAS: lending it to the engine, and keeping its threads from multiplying with ours."""

import contextlib
import functools
import importlib
import os
import re
import threading
from collections.abc import Iterable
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
    # In newer threadpoolctl, the first thread to use the public method owns the setting, and others
    # are ignored. We must neither be ignored, nor take the setting from a caller who owns it.
    getattr(library, "_real_set_num_threads", library.set_num_threads)(threads)


def _is_per_thread(library: Any) -> bool:
    return library.internal_api == "mkl" or getattr(library, "threading_layer", "") == "openmp"


def _lower(libraries: Iterable[Any]) -> dict[Any, int]:
    """Set libraries to one thread, and return the counts that this replaced."""
    counts = {one: count for one in libraries if (count := one.num_threads or 1) > 1}
    for library in counts:
        _set_threads(library, 1)
    return counts


def _restore(counts: dict[Any, int]) -> None:
    while counts:
        library, count = counts.popitem()
        if library.num_threads == 1:  # Otherwise the caller has set another since, which stands.
            _set_threads(library, count)


class _SingleThreadedBlas:
    """Holds BLAS to one thread for as long as any thread is inside this context.

    The last to leave restores a process-wide setting. Each thread restores a setting of its own.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._holders: list[tuple[int, dict[Any, int]]] = []
        self._original: dict[Any, int] = {}
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(
                before=lambda: self._lock.acquire(),
                after_in_parent=lambda: self._lock.release(),
                after_in_child=self._forget_other_threads,
            )

    def __enter__(self) -> None:
        libraries = _libraries()
        with self._lock:
            self._original |= _lower(one for one in libraries if not _is_per_thread(one))
            self._holders.append((threading.get_ident(), _lower(filter(_is_per_thread, libraries))))

    def __exit__(self, *error: object) -> None:
        with self._lock:
            threads = [thread for thread, _ in self._holders]
            _restore(self._holders.pop(-1 - threads[::-1].index(threading.get_ident()))[1])
            if not self._holders:
                _restore(self._original)

    def _forget_other_threads(self) -> None:
        self._lock = threading.RLock()
        self._holders = [holder for holder in self._holders if holder[0] == threading.get_ident()]
        if not self._holders:
            _restore(self._original)


single_threaded_blas = _SingleThreadedBlas()
_UNTOUCHED = contextlib.nullcontext()


def blas_limit(n_samples: int, n_variables: int) -> contextlib.AbstractContextManager[None]:
    """Return the context in which to run the engine on data of this size."""
    # BLAS starts no thread for products this small, and the limit would show in a bootstrap.
    if n_variables <= 32 and n_samples * n_variables**2 <= 2**18:
        return _UNTOUCHED
    return single_threaded_blas
