"""Certificates on a Dask cluster. It needs the extra ``graphl0[distributed]``."""

from __future__ import annotations

import contextlib
from typing import Any

try:
    from distributed import Client as _Client
except ImportError as error:
    raise ImportError(
        "graphl0.distributed needs Dask; install it with: pip install 'dask[distributed]'"
    ) from error

from graphl0 import _engine, _solver
from graphl0._checks import wrong_type
from graphl0._cluster import Contents, DaskTransport
from graphl0._config import SolveConfig
from graphl0._data import Data
from graphl0._penalty import Penalty
from graphl0._prior import Prior
from graphl0._result import Result
from graphl0._watch import Callback

__all__ = ["solve"]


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
    the workers.

    Parameters
    ----------
    client : dask.distributed.Client
        Its workers need this version of graphl0. The data go to each of them once.
    data, penalty, warm_start, callback
        As in `graphl0.solve`.
    config : SolveConfig
        `threads` is for this process, and `memory_limit` is for it and for each worker.
        ``bound="perspective"`` is refused, since that bound has no columns to spread.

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
    if not isinstance(client, _Client):
        wrong_type("client", "a dask.distributed.Client", client)
    if client.asynchronous or client.status != "running":
        raise ValueError("client is closed or asynchronous; pass a running, synchronous Client")
    if not isinstance(config, SolveConfig):
        wrong_type("config", "a graphl0.SolveConfig", config)
    if config.bound == "perspective":
        raise ValueError(
            "bound='perspective' has no column trees to spread over a cluster; use bound='auto', "
            "or call graphl0.solve"
        )

    def engine(data: Data, prior: Prior, *arguments: Any) -> _engine.Result:
        packed = _engine.pack_data(data._native)
        contents = Contents(
            _engine.version, packed, penalty.l0, penalty.l2, prior, config.memory_limit
        )
        with contextlib.closing(DaskTransport(client, contents)) as transport:
            return _engine.solve_with(transport, data._native, *arguments)

    return _solver.run(engine, _engine.SolveConfig(), data, penalty, config, warm_start, callback)
