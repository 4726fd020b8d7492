from collections.abc import Callable, Sequence
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

from graphl0._cluster import DaskTransport
from graphl0._record import Compressed, ProgressRow

_Floats: TypeAlias = NDArray[np.float64]
_Fields: TypeAlias = tuple[Any, ...]  # Those of graphl0._record.Record.

version: str

def simd() -> str: ...
def available_threads() -> int: ...
def machine_memory() -> float: ...
def format_bytes(size: float, /) -> str: ...

class Blas:
    def __init__(self, dgemm: object, sgemm: object, dpotrf: object, /) -> None: ...

class Data:
    def location(self) -> _Floats: ...
    def scale(self) -> _Floats: ...

def from_samples(
    samples: _Floats,
    center: bool,
    standardize: bool,
    names: Sequence[bytes],
    blas: Blas,
    polls_signals: bool,
    /,
) -> Data: ...
def from_covariance(
    covariance: _Floats,
    n_samples: int,
    standardize: bool,
    names: Sequence[bytes],
    blas: Blas,
    polls_signals: bool,
    /,
) -> Data: ...

class BigM:
    def __init__(self, limit: float = ..., /) -> None: ...
    @staticmethod
    def automatic() -> BigM: ...

class Prior:
    def set_forced(self, pairs: NDArray[np.int32], /) -> None: ...
    def set_forbidden(self, pairs: NDArray[np.int32], /) -> None: ...
    def set_l0_weights(self, weights: _Floats, /) -> None: ...

class Penalty:
    def __init__(self, l0: float, l2: float, big_m: BigM, /) -> None: ...
    def validate(self) -> None: ...
    @property
    def prior(self) -> Prior: ...

class Grid:
    def __init__(self, l0: Sequence[float], l2: Sequence[float], big_m: BigM, /) -> None: ...
    @property
    def prior(self) -> Prior: ...

class Bound:
    __members__: ClassVar[dict[str, Bound]]
    @property
    def name(self) -> str: ...

class Search:
    __members__: ClassVar[dict[str, Search]]
    @property
    def name(self) -> str: ...

class FitConfig:
    tol: float
    max_iter: int
    local_search: bool
    time_limit: float | None
    threads: int | None
    memory_limit: int | None
    def validate(self) -> None: ...

class SolveConfig:
    gap_tol: float
    abs_gap_tol: float
    time_limit: float | None
    node_limit: int | None
    bound: Bound
    search: Search
    relaxation_tol: float
    local_search: bool
    threads: int | None
    memory_limit: int | None
    def validate(self) -> None: ...

class Listener:
    def __init__(
        self, report: Callable[[ProgressRow], bool] | None, polls_signals: bool, /
    ) -> None: ...
    @property
    def saw_ctrl_c(self) -> bool: ...

def fit(
    data: Data,
    penalty: Penalty,
    config: FitConfig,
    warm_start: Compressed | None,
    listener: Listener,
    /,
) -> _Fields: ...
def solve(
    data: Data,
    penalty: Penalty,
    config: SolveConfig,
    warm_start: Compressed | None,
    listener: Listener,
    /,
) -> _Fields: ...
def fit_path(
    data: Data, grid: Grid, config: FitConfig, listener: Listener, /
) -> tuple[list[_Fields], str]: ...
def pack_data(data: Data, /) -> bytes: ...
def solve_with(
    transport: DaskTransport,
    data: Data,
    penalty: Penalty,
    config: SolveConfig,
    warm_start: Compressed | None,
    listener: Listener,
    /,
) -> _Fields: ...

class ColumnServer:
    def __init__(
        self, data: bytes, blas: Blas, penalty: Penalty, config: SolveConfig, /
    ) -> None: ...
    def serve(self, terms: bytes, batch: bytes, /) -> bytes: ...

def relative_gap(objective: float, lower_bound: float, /) -> float: ...
def gain_gap(objective: float, lower_bound: float, empty_objective: float, /) -> float: ...
def validation_loss(precision: Compressed, samples: _Floats, location: _Floats, /) -> float: ...
