"""Fits and certificates on a Dask cluster. It needs the extra ``graphl0[distributed]``."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from graphl0._core import solver as _solver
from graphl0._core.cluster.transport import require_client
from graphl0._core.config import FitConfig, SolveConfig
from graphl0._core.path import FitPath
from graphl0._core.penalty import BigM, Penalty
from graphl0._core.result import Result
from graphl0._core.watch import Callback

if TYPE_CHECKING:
    from distributed import Client as _Client

__all__ = ["fit", "fit_path", "solve"]


def fit(
    client: _Client,
    data: Any,
    penalty: Penalty,
    *,
    config: FitConfig = _solver.DEFAULT_FIT,
    warm_start: Any = None,
    callback: Callback | None = None,
) -> Result:
    """Run `graphl0.fit`, with its scans over all pairs spread over a cluster.

    The result is that of `graphl0.fit`, whatever becomes of the workers or the scheduler. Descent
    stays in this process, and so does a problem that is small enough for its p x p covariance.

    Parameters
    ----------
    client : dask.distributed.Client
        Its workers need this version of graphl0. Each gets the samples once, rounded.
    data : Data, array-like, DataFrame or Dask array
        As in `graphl0.fit`. A Dask array passes, a piece at a time, into a temporary file of
        8 bytes for each entry, which this process maps. `time_limit` does not cut that short.
    penalty, warm_start, callback
        As in `graphl0.fit`.
    config : FitConfig
        `threads` and `memory_limit` are for this process. Each worker keeps within its own limit.

    Returns
    -------
    Result

    Raises
    ------
    Interrupted
        On Ctrl-C, with the best so far.

    Examples
    --------
    >>> import dask.array, graphl0.distributed
    >>> from dask.distributed import Client
    >>> X = dask.array.random.default_rng(0).normal(size=(500, 4), chunks=100).cumsum(axis=1)
    >>> with Client(processes=False, protocol="tcp", host="127.0.0.1") as client:
    ...     result = graphl0.distributed.fit(client, X, graphl0.Penalty(l0=0.1, l2=0.01))
    >>> result.n_edges
    3
    """
    require_client(client)
    return _solver.run(FitConfig, data, penalty, config, warm_start, callback, client)


def fit_path(
    client: _Client,
    data: Any,
    l0: Iterable[float] | float | None = None,
    l2: Iterable[float] | float | None = None,
    *,
    big_m: BigM = None,
    forced: Any = None,
    forbidden: Any = None,
    l0_weights: Any = None,
    config: FitConfig = _solver.DEFAULT_FIT,
    callback: Callback | None = None,
) -> FitPath:
    """Run `graphl0.fit_path`, with its scans over all pairs spread over a cluster.

    Parameters
    ----------
    client, data, config
        As in `fit`.
    l0, l2, big_m, forced, forbidden, l0_weights, callback
        As in `graphl0.fit_path`.

    Returns
    -------
    FitPath

    Raises
    ------
    Interrupted
        On Ctrl-C, with the finished points.

    Examples
    --------
    >>> import numpy as np, graphl0.distributed
    >>> from dask.distributed import Client
    >>> X = np.random.default_rng(0).normal(size=(500, 4)).cumsum(axis=1)
    >>> with Client(processes=False, protocol="tcp", host="127.0.0.1") as client:
    ...     path = graphl0.distributed.fit_path(client, X, l0=[10, 0.1], l2=0.01)
    >>> [result.n_edges for result in path]
    [0, 3]
    """
    require_client(client)
    pairs = forced, forbidden, l0_weights
    return _solver.run_path(data, l0, l2, big_m, pairs, config, callback, client)


def solve(
    client: _Client,
    data: Any,
    penalty: Penalty,
    *,
    config: SolveConfig = _solver.DEFAULT_SOLVE,
    warm_start: Any = None,
    callback: Callback | None = None,
) -> Result:
    """Run `graphl0.solve`, with the trees of the column bound spread over a cluster.

    The heuristic, the root bound and the choice of multipliers stay in this process. It also takes
    over any work that the cluster loses, so the call ends with a valid bound whatever becomes of
    the workers or the scheduler.

    Parameters
    ----------
    client : dask.distributed.Client
        Its workers need this version of graphl0. The data go to each of them once.
    data, penalty, warm_start, callback
        As in `graphl0.solve`. `data` may also be a Dask array of samples.
    config : SolveConfig
        `threads` is for this process, and `memory_limit` is for it and for each worker, which also
        keeps within its own limit. ``bound="perspective"`` is refused, since that bound has no
        columns to spread.

    Returns
    -------
    Result

    Raises
    ------
    Interrupted
        On Ctrl-C, with the best so far.

    Examples
    --------
    >>> import numpy as np, graphl0.distributed
    >>> from dask.distributed import Client
    >>> X = np.random.default_rng(0).normal(size=(500, 5)).cumsum(axis=1)
    >>> with Client(processes=False, protocol="tcp", host="127.0.0.1") as client:
    ...     result = graphl0.distributed.solve(client, X, graphl0.Penalty(l0=0.1, l2=0.05))
    >>> print(result.status)
    certified
    """
    require_client(client)
    if isinstance(config, SolveConfig) and config.bound == "perspective":
        raise ValueError(
            "bound='perspective' has no column trees to spread over a cluster; use bound='auto', "
            "or call graphl0.solve"
        )
    return _solver.run(SolveConfig, data, penalty, config, warm_start, callback, client)
