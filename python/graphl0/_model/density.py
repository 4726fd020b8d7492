"""What follows from a graph's Gaussian model. Only `covariance` makes a p x p array."""

import numpy as np

from graphl0 import _engine
from graphl0._core.arrays import Floats
from graphl0._core.blas import single_threaded_blas
from graphl0._core.data import host
from graphl0._core.record import compressed
from graphl0._model.fit import Graph


def require_dense_room(name: str, p: int, arrays: int = 1) -> None:
    """Refuse so many p x p arrays, if they would not fit."""
    if (needed := 8.0 * arrays * p**2) > _engine.usable_memory():
        raise MemoryError(
            f"{name} is dense, and for {p:,} variables needs {_engine.format_bytes(needed)}, "
            "which this machine cannot spare; use sparse_precision_ or edges()"
        )


def covariance(graph: Graph) -> Floats:
    """Return the inverse of the precision matrix."""
    require_dense_room("covariance_", graph.p)
    with single_threaded_blas:
        return _engine.covariance(compressed(graph.precision), host())


def distances(graph: Graph, rows: Floats) -> Floats:
    """Return each row's squared Mahalanobis distance, over its observed values."""
    precision = compressed(graph.precision)
    return np.asarray(_engine.density_terms(precision, rows, graph.location, host()).distances)


def log_likelihood(graph: Graph, rows: Floats) -> float:
    """Return the mean over the rows, each on its observed values."""
    precision = compressed(graph.precision)
    terms = _engine.density_terms(precision, rows, graph.location, host())
    with single_threaded_blas:
        whole = _engine.log_determinant(precision, host())
    return float(whole - np.mean(terms.distances + terms.constants)) / 2
