"""What the solver found and proved about several groups' graphs together."""

from __future__ import annotations

import dataclasses
import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from graphl0 import _engine
from graphl0._core.arrays import Floats
from graphl0._core.names import Names
from graphl0._core.pickling import pickled
from graphl0._core.progress import Status
from graphl0._core.result import Result, claim, in_prices, listing

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@pickled
class GroupPenalty(NamedTuple):
    """What a pair pays: the lesser of two sums over the groups k that have it, with values x.

    As each group's own edge it pays ``sum(l0_own[k] + l2 * x**2)``. As a shared edge it pays
    ``l0_shared + l2 * u**2 / similarity + sum(l0_member[k] + l2 * (x - u)**2 / (1 - similarity))``,
    at the best common value u.
    """

    l0_shared: float
    l0_member: tuple[float, ...]
    l0_own: tuple[float, ...]
    l2: float
    similarity: float


@pickled
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class GroupsResult:
    """The groups' graphs as the solver left them, and what is proved about them together.

    Attributes
    ----------
    objective : float
        Each group's loss times its share of the samples, plus the penalty.
    lower_bound : float
        A proven bound below the objective of all graphs; ``-inf`` with ``certify=False``.
    status : Status
        Why the search, or the proof, ended.
    penalty : GroupPenalty
        The learned one.
    edge_price : float
        The least that a pair pays for being an edge anywhere.
    precisions : list of scipy.sparse.csr_array
        Each group's estimate, in the data's units. They need not be positive definite.
    scales : ndarray of shape (n_groups, n_features)
        What each group's columns were divided by. The objective is on those scales.
    names : tuple or None
        The variables'.
    """

    objective: float
    lower_bound: float
    status: Status
    penalty: GroupPenalty
    edge_price: float
    precisions: list[csr_array[np.float64]]
    scales: Floats
    names: Names | None

    @property
    def abs_gap(self) -> float:
        """``objective - lower_bound``."""
        return self.objective - self.lower_bound

    @property
    def gap(self) -> float:
        """``abs_gap / max(abs(objective), abs(lower_bound))``; ``inf`` with no bound."""
        return _engine.relative_gap(self.objective, self.lower_bound)

    @property
    def edge_gap(self) -> float:
        """``abs_gap / edge_price``. Under 1, no graphs are better by the price of one edge."""
        return _engine.edge_gap(self.abs_gap, self.edge_price)

    def __repr__(self) -> str:
        gap = f", edge_gap={self.edge_gap:.3g}" if math.isfinite(self.edge_gap) else ""
        return f"<graphl0 GroupsResult: {self.status}, objective={self.objective:.8g}{gap}>"

    def __str__(self) -> str:
        unproved = "Nothing is proved about these graphs, so better ones may exist."
        proved = what_is_proved(self)
        lines = {
            "status": str(self.status),
            "edge price": f"{self.edge_price:.6g}",
            "objective": f"{self.objective:.8g}",
            "lower bound": f"{self.lower_bound:.8g}" if proved else "none proved",
        }
        return listing(f"{proved.capitalize()}." if proved else unproved, lines)


def what_is_proved(certificate: Result | GroupsResult) -> str:
    """Return one clause, or nothing if no proof ran."""
    if isinstance(certificate, Result):
        return claim(certificate)
    if not math.isfinite(certificate.lower_bound):
        return ""
    return f"no graphs are better together by more than {in_prices(certificate.edge_gap)}"
