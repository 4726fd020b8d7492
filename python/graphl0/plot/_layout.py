"""Where to put the nodes. The same graph always gets the same places, within the unit disc."""

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.cluster import hierarchy
from scipy.sparse.csgraph import reverse_cuthill_mckee, shortest_path
from scipy.spatial.distance import squareform

from graphl0._arrays import Floats

_MOST_TO_CLUSTER = 200
_STEPS = 400
_MOST_REPELLING = 500


def circle(strength: scipy.sparse.csr_array, group: NDArray[np.intp]) -> Floats:
    """Put each group on an arc, and strongly joined nodes next to each other."""
    p = len(group)
    if 2 < p <= _MOST_TO_CLUSTER:
        lengths = strength.copy()
        lengths.data = 1 / np.maximum(lengths.data, 0.01)
        distance = squareform(np.minimum(shortest_path(lengths), 100 * p), checks=False)
        order = hierarchy.leaves_list(hierarchy.linkage(distance, "average", optimal_ordering=True))
    else:
        order = reverse_cuthill_mckee(strength, symmetric_mode=True)
    angle = np.empty(p)
    angle[order[np.argsort(group[order], kind="stable")]] = 2 * np.pi * np.arange(p) / p
    return np.column_stack([np.sin(angle), np.cos(angle)])


def spring(strength: scipy.sparse.csr_array) -> Floats:
    """Balance a pull along each edge, by its strength, against a push between all nodes."""
    p = strength.shape[0]
    random = np.random.default_rng(0)
    edges = strength.tocoo()
    pull = edges.data**1.5
    if pull.size:
        pull *= p / pull.sum()
    # As complex numbers, a push that falls with distance is just a reciprocal.
    place = random.normal(size=p) + 1j * random.normal(size=p)
    for step in range(_STEPS):
        others = place if p <= _MOST_REPELLING else random.choice(place, _MOST_REPELLING)
        apart = (place[:, None] - others).astype(np.complex64)
        push = (apart / (apart.real**2 + apart.imag**2 + np.float32(0.02 / p))).mean(axis=1)
        # Edges first pull harder, so that clusters form before they spread out.
        grip = 12.0 if step < _STEPS // 4 else 4.0
        along = place[edges.col] - place[edges.row]
        length = abs(along) + 1e-9
        # An edge goes slack once its nodes are close, which leaves room for their names.
        along *= grip * pull * np.maximum(1 - p**-0.5 / length, 0) / np.sqrt(length + 0.05)
        force = push - place + np.bincount(edges.row, along.real, p)
        force += 1j * np.bincount(edges.row, along.imag, p)
        reach = 0.3 * (1 - step / _STEPS) ** 2
        place += force * reach / np.maximum(abs(force), 1)
    place -= place.mean()
    place /= abs(place).max() or 1
    return np.column_stack([place.real, place.imag])
