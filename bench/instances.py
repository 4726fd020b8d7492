"""The fixed instances and penalties that the benchmarks share."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np
import scipy.linalg
import scipy.sparse
from numpy.typing import NDArray

from graphl0 import datasets

Array: TypeAlias = NDArray[np.float64]
Scaling: TypeAlias = Literal["each", "largest"]

_MODELS = {"uniform": datasets.make_uniform, "banded": datasets.make_banded}


def synthetic(
    p: int,
    n: int,
    *,
    model: str = "uniform",
    k: int = 10,
    cond: float | None = None,
    unit: Scaling = "each",
    seed: int = 0,
) -> tuple[Array, Array, scipy.sparse.csr_array]:
    """Return n training samples, n validation samples and the true precision of a paper's model."""
    samples, truth = _MODELS[model](
        2 * n, p, degree=k, condition_number=cond, scaling=unit, random_state=seed
    )
    return samples[:n], samples[n:], truth


def wide(p: int, n: int, seed: int = 0) -> tuple[Array, NDArray[np.intp]]:
    """Return samples of a shuffled two-band model and its edges (m x 2), in O(np) memory."""
    rng = np.random.default_rng(seed)
    upper_factor = scipy.linalg.cholesky_banded(np.repeat([[0.25], [0.5], [1.2]], p, axis=1))
    variables = scipy.linalg.solve_banded((0, 2), upper_factor, rng.standard_normal((p, n)))
    variables /= variables.std()
    shuffle = rng.permutation(p)
    position = np.argsort(shuffle)
    first = np.concatenate([position[:-1], position[:-2]])
    second = np.concatenate([position[1:], position[2:]])
    edges = np.column_stack([np.minimum(first, second), np.maximum(first, second)])
    return variables[shuffle].T, edges


def adjacency(edges: NDArray[np.intp], p: int) -> scipy.sparse.csr_array:
    """Return a list of edges as a matrix that `graphl0.metrics.mcc` takes."""
    return scipy.sparse.csr_array((np.ones(len(edges)), (edges[:, 0], edges[:, 1])), shape=(p, p))


def read_prices(path: str | Path) -> Array:
    """Read a CSV file, gzipped or not, with a header, a row for each day and a column a stock."""
    prices: Array = np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)
    if not (np.isfinite(prices) & (prices > 0)).all():
        raise ValueError(f"{path} must hold positive prices only, with no column of dates.")
    return prices


def stocks(path: str | Path, columns: slice = slice(None)) -> Array:
    """Return standardised daily log returns, clipped at six mean absolute deviations."""
    returns = np.diff(np.log(read_prices(path)[:, columns]), axis=0)
    deviations = returns - returns.mean(axis=0)
    reach = 6 * np.abs(deviations).mean(axis=0)
    clipped = deviations.clip(-reach, reach)
    standardised: Array = (clipped - clipped.mean(axis=0)) / clipped.std(axis=0)
    return standardised


def paper_grid(p: int, n: int, size: int = 4) -> list[float]:
    """Return the paper's penalties: from 100 down to 1/100 times sqrt(log(p) / n), log-spaced."""
    return [math.sqrt(math.log(p) / n) * float(factor) for factor in np.geomspace(100, 0.01, size)]


def paper_penalty(p: int, n: int) -> tuple[float, float]:
    """Return the (l0, l2) of the paper's 4 x 4 grid at which root gaps are like the paper's."""
    _, l2, l0, _ = paper_grid(p, n)
    return l0, l2


def path_grid(p: int, n: int) -> tuple[list[float], list[float]]:
    """Return the l0 values and the l2 values of the 16-point path that is timed."""
    return [factor * math.log(p) / n for factor in (8, 5.5, 4, 3)], [0.01, 0.05, 0.2, 0.5]
