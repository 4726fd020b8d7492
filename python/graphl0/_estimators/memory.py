"""How much memory an estimator needs, known before it starts."""

from graphl0 import _engine

_USABLE_SHARE = 0.8
# At the peak of the refit: the solver's covariance, the correlations, and three in Newton's method.
_SQUARES = 5
# Pairwise sums and the repair of an indefinite matrix take more.
_SQUARES_WITH_REPAIR = 8
_SAMPLE_COPIES = 4


def require_room(n_rows: int, p: int, may_repair: bool, limit: int | None, extra: int = 0) -> float:
    """Refuse a job that cannot fit with `extra` more p x p arrays, or return the bytes to spare."""
    squares = (_SQUARES_WITH_REPAIR if may_repair else _SQUARES) + extra
    needed = 8.0 * p * (squares * p + _SAMPLE_COPIES * n_rows)
    machine = _USABLE_SHARE * _engine.machine_memory()
    room = machine if limit is None else min(limit, machine)
    if needed > room:
        holder = "the machine can spare" if room == machine else "memory_limit is"
        raise ValueError(
            f"an estimator of {p:,} variables needs {_engine.format_bytes(needed)} of memory, "
            f"since precision_ and covariance_ are dense, but {holder} "
            f"{_engine.format_bytes(room)}; use fewer variables, or graphl0.fit and "
            "graphl0.fit_path, which need no dense matrix"
        )
    return room - needed


def bytes_of_fold(n_rows: int, p: int) -> float:
    """Return what a prepared fold holds: its rows, its covariance and a held-out one."""
    return 16.0 * p * (p + n_rows)
