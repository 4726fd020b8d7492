from collections.abc import Callable, Sequence
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

from graphl0._cluster.transport import DaskTransport
from graphl0._estimators.jobs import RemoteFolds

_Floats: TypeAlias = NDArray[np.float64]
_Ints: TypeAlias = NDArray[np.int32]
_Pair: TypeAlias = tuple[int, int]

version: str

def simd() -> str: ...
def available_threads() -> int: ...
def machine_memory() -> float: ...
def usable_memory() -> float: ...
def format_bytes(size: float, /) -> str: ...

class Blas:
    def __init__(self, dgemm: object, sgemm: object, dpotrf: object, dsyevd: object, /) -> None: ...

class Host:
    def __init__(self, blas: Blas, polls_signals: bool, limits: FitConfig, /) -> None: ...

class SparseMatrix:
    def __init__(self, *, indptr: _Ints, indices: _Ints, data: _Floats) -> None: ...
    indptr: _Ints
    indices: _Ints
    data: _Floats

class Progress:
    phase: str
    elapsed: float
    objective: float
    lower_bound: float
    nodes: int
    depth: int
    points_done: int
    points_total: int

class Stats: ...  # It has the fields of graphl0.Stats.

class Result:
    precision: SparseMatrix
    l0: float
    l2: float
    big_m: float | None
    touches_big_m: bool
    objective: float
    lower_bound: float
    empty_objective: float
    status: str
    history: list[Progress]
    stats: Stats

class FitPath:
    results: list[Result]
    status: str

class DataOptions:
    center: bool
    standardize: bool
    conditional: bool
    names: Sequence[bytes]

class Data:
    n_samples: int
    def location(self) -> _Floats: ...
    def scale(self) -> _Floats: ...

def from_samples(samples: _Floats, options: DataOptions, host: Host, /) -> Data: ...
def from_mapped_samples(samples: _Floats, options: DataOptions, host: Host) -> Data: ...
def from_covariance(
    covariance: _Floats, n_samples: int, options: DataOptions, host: Host, /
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
    edge_gap_tol: float | None
    time_limit: float | None
    node_limit: int | None
    work_limit: float | None
    bound: Bound
    search: Search
    relaxation_tol: float
    local_search: bool
    threads: int | None
    memory_limit: int | None
    def validate(self) -> None: ...

class Snapshot:
    results: list[Result]
    def scale(self) -> _Floats: ...

class Listener:
    def __init__(
        self,
        report: Callable[[Progress], bool] | None,
        polls_signals: bool,
        transport: DaskTransport | None = None,
        /,
    ) -> None: ...
    def snapshot(self) -> Snapshot: ...
    @property
    def saw_ctrl_c(self) -> bool: ...

def fit(
    data: Data,
    penalty: Penalty,
    config: FitConfig,
    warm_start: SparseMatrix | None,
    listener: Listener,
    /,
) -> Result: ...
def solve(
    data: Data,
    penalty: Penalty,
    config: SolveConfig,
    warm_start: SparseMatrix | None,
    listener: Listener,
    /,
) -> Result: ...
def fit_path(data: Data, grid: Grid, config: FitConfig, listener: Listener, /) -> FitPath: ...

class VariableBlock:
    def __init__(self, packed: bytes, /) -> None: ...
    def scan(self, job: bytes, host: Host, /) -> bytes: ...

class ColumnServer:
    @staticmethod
    def build(
        setup: bytes, blas: Blas, threads: int, room: int | None, /
    ) -> ColumnServer | None: ...
    def serve(self, terms: bytes, batch: bytes, /) -> bytes: ...

def relative_gap(objective: float, lower_bound: float, /) -> float: ...
def edge_gap(abs_gap: float, price: float, /) -> float: ...
def gain_gap(objective: float, lower_bound: float, empty_objective: float, /) -> float: ...
def validation_loss(precision: SparseMatrix, samples: _Floats, location: _Floats, /) -> float: ...

class Correlation:
    __members__: ClassVar[dict[str, Correlation]]
    name: str

class TableOptions:
    keep_constant: bool
    def set_covariates(self, covariates: _Floats, /) -> None: ...
    def __init__(self, *, data: DataOptions, correlation: Correlation, pairwise: bool) -> None: ...

class TableReport:
    copies: list[_Pair]
    least_eigenvalue: float
    largest_repair: float
    rarest_pair: _Pair | None
    rarest_pair_rows: int
    shrunk_pairs: int
    unobserved_pairs: list[_Pair]
    correlation: Correlation
    polychoric_share: float
    rating_columns: list[int]
    irregular_columns: list[int]

def column_shapes(table: _Floats, host: Host, /) -> dict[str, Any]: ...
def residuals(table: _Floats, covariates: _Floats, host: Host, /) -> _Floats: ...
def log_ratios(table: _Floats, host: Host, /) -> _Floats: ...

class Table:
    data: Data
    report: TableReport
    @staticmethod
    def from_samples(samples: _Floats, options: TableOptions, host: Host, /) -> Table: ...
    @staticmethod
    def from_correlation(
        correlation: _Floats,
        deviation: _Floats,
        n_samples: int,
        options: TableOptions,
        host: Host,
        /,
    ) -> Table: ...

class Criterion:
    __members__: ClassVar[dict[str, Criterion]]
    name: str

class PosteriorConfig:
    seed: int
    sweeps: int

class SelectConfig:
    posterior: PosteriorConfig
    fdr: float | None
    criterion: Criterion
    l0: list[float]
    l2: list[float]
    l0_count: int
    l2_count: int | None
    n_edges: int | None
    ebic_gamma: float
    stars_threshold: float
    certify: SolveConfig | None
    refit: bool
    time_limit: float | None
    threads: int | None
    memory_limit: int | None
    @property
    def prior(self) -> Prior: ...
    def add_fold(self, train: _Ints, test: _Ints = ...) -> None: ...

class Model:
    precision: SparseMatrix
    shrinkage: float
    status: str

class Candidate:
    l0: float
    l2: float
    n_edges: float
    scores: list[float]

class SampledNetwork:
    rows: NDArray[np.int32]
    columns: NDArray[np.int32]
    partial_correlations: NDArray[np.float32]
    predictability: NDArray[np.float32]

class Posterior:
    networks: list[SampledNetwork]
    probability: SparseMatrix
    mean: SparseMatrix
    deviation: SparseMatrix
    averaged_precision: SparseMatrix
    tempering: float
    disputed_pairs: int
    chains_agree: bool

class Selection:
    posterior: Posterior | None
    model: Model
    result: Result
    forced: list[_Pair] | None
    candidates: list[Candidate]
    best: int | None
    is_at_lowest_l0: bool
    is_at_highest_l0: bool
    is_at_outermost_l2: bool
    status: str
    def scale(self) -> _Floats: ...

class Resampling:
    graphs: list[SparseMatrix]
    status: str

def select(
    table: Table, config: SelectConfig, remote: RemoteFolds | None, listener: Listener, /
) -> Selection: ...
def resample(
    table: Table, config: SelectConfig, remote: RemoteFolds | None, listener: Listener, /
) -> Resampling: ...

class GroupsConfig:
    seed: int
    sweeps: int
    unobserved: list[list[_Pair]]
    certify: SolveConfig | None
    refit: bool
    time_limit: float | None
    threads: int | None
    memory_limit: int | None
    @property
    def prior(self) -> Prior: ...

class GroupPenalty:
    l0_shared: float
    l0_member: list[float]
    l0_own: list[float]
    l2: float
    similarity: float

class GroupFit:
    model: Model
    estimate: SparseMatrix
    probability: SparseMatrix
    mean: SparseMatrix
    deviation: SparseMatrix
    def scale(self) -> _Floats: ...

class GroupsSelection:
    groups: list[GroupFit]
    penalty: GroupPenalty
    edge_price: float
    objective: float
    lower_bound: float
    solver_status: str
    disputed_pairs: int
    chains_agree: bool
    status: str

def select_groups(
    groups: list[Data], config: GroupsConfig, listener: Listener, /
) -> GroupsSelection: ...
def serve_fold(source: bytes, job: bytes, host: Host, /) -> bytes: ...
def log_determinant(precision: SparseMatrix, host: Host, /) -> float: ...
def covariance(precision: SparseMatrix, host: Host, /) -> _Floats: ...
def variances(precision: SparseMatrix, host: Host, /) -> _Floats: ...

class DensityTerms:
    def __init__(
        self, precision: SparseMatrix, samples: _Floats, location: _Floats, host: Host, /
    ) -> None: ...
    def distances(self) -> _Floats: ...
    def constants(self) -> _Floats: ...
