"""The plain values behind a result: what the engine returns, and what is pickled and saved."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from graphl0._arrays import Floats
from graphl0._names import Names

Compressed: TypeAlias = tuple[NDArray[np.int32], NDArray[np.int32], Floats]
"""The indptr, indices and values of a square matrix in SciPy's canonical compressed form."""

ProgressRow: TypeAlias = tuple[str, float, float, float, int, int, int, int]
"""The fields of a `Progress`."""

HISTORY_DTYPE = np.dtype(
    [
        ("phase", "<U16"),
        ("elapsed", "<f8"),
        ("objective", "<f8"),
        ("lower_bound", "<f8"),
        ("nodes", "<i8"),
        ("depth", "<i8"),
    ]
)


class Variables(NamedTuple):
    """What a result remembers of its data."""

    names: Names | None
    n_samples: int
    location: Floats
    scale: Floats


class Record(NamedTuple):
    """The outcome for one penalty."""

    precision: Compressed
    l0: float
    l2: float
    big_m: float | None
    touches_big_m: bool
    objective: float
    lower_bound: float
    empty_objective: float
    status: str
    history: list[tuple[Any, ...]]  # Each row starts with the fields of HISTORY_DTYPE.
    stats: tuple[Any, ...]  # The fields of a `Stats`.

    def history_table(self) -> NDArray[np.void]:
        """Return the history as a structured array."""
        width = len(HISTORY_DTYPE.names or ())
        return np.array([row[:width] for row in self.history], dtype=HISTORY_DTYPE)
