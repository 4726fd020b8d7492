"""The l1 peers, each tuned on a validation set."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import numpy as np
import scipy.sparse

from bench import peers
from bench.instances import Array, paper_grid
from bench.peers import clime, l1
from graphl0.metrics import validation_loss

# Each peer's name, the tool that it needs, and its estimator.
PEERS: dict[str, tuple[str, Callable[[Array], l1.Estimator]]] = {
    "glasso": ("sklearn", l1.glasso),
    "CONCORD": ("gconcord", l1.concord),
    "CLIME": ("highspy", clime.clime),
}
_GRID_SIZE = 31  # The paper's 16 penalties, and one between each two.


def installed_peers() -> list[str]:
    """Return the names of the peers that can run here."""
    return [name for name, (tool, _) in PEERS.items() if peers.is_installed(tool)]


def is_positive_definite(precision: scipy.sparse.csr_array) -> bool:
    """Tell whether an estimate's inverse is a covariance."""
    return bool(np.linalg.eigvalsh(precision.toarray())[0] > 0)


def correlation(samples: Array) -> Array:
    """Return the correlation matrix, exactly symmetric, which is how huge tells it from samples."""
    matrix = np.atleast_2d(np.corrcoef(samples, rowvar=False))
    symmetric: Array = (matrix + matrix.T) / 2
    return symmetric


def peer_estimator(name: str, train: Array) -> l1.Estimator:
    """Return a peer that fits the correlation matrix and answers in the data's units."""
    fit = PEERS[name][1](correlation(train))
    units = scipy.sparse.diags_array(1 / train.std(axis=0))

    def fit_in_units(penalty: float) -> scipy.sparse.csr_array | None:
        precision = fit(penalty)
        return None if precision is None else scipy.sparse.csr_array(units @ precision @ units)

    return fit_in_units


def tune_peer(
    name: str, train: Array, validation: Array, *, must_be_definite: bool = False
) -> scipy.sparse.csr_array:
    """Return the peer's estimate at a least validation loss.

    The search walks downhill from the middle of the grid, since the dense end is very slow.
    """
    n, p = train.shape
    grid = paper_grid(p, n, _GRID_SIZE)
    fit = functools.cache(peer_estimator(name, train))

    @functools.cache
    def loss(index: int) -> float:
        precision = fit(grid[index]) if 0 <= index < len(grid) else None
        if precision is None or precision.diagonal().min() <= 0:
            return math.inf
        if must_be_definite and not is_positive_definite(precision):
            return math.inf
        return validation_loss(precision, validation, location=train.mean(axis=0))

    best = len(grid) // 2
    while best > 0 and math.isinf(loss(best)):
        best -= 1
    step = 1 if loss(best + 1) < loss(best) else -1
    while loss(best + step) < loss(best):
        best += step
    precision = fit(grid[best])
    if precision is None or math.isinf(loss(best)):
        raise RuntimeError(f"{name} gave no usable estimate on {n} samples of {p} variables.")
    return precision
