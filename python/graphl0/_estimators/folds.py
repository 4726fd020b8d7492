"""Some of a table's rows, as a problem of their own: a fold, a subsample or a resample."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from graphl0._arrays import Floats, Table
from graphl0._config import FitConfig
from graphl0._estimators.problem import Problem, Recipe
from graphl0._estimators.run import Run
from graphl0._estimators.samples import Indices, Mask, varies
from graphl0._prior import Positions, Prior
from graphl0._result import Result
from graphl0._solver import fit_path

# Folds only rank penalties, for which values need not be polished.
_FOLD_TOLERANCE = 1e-5


class Samples(NamedTuple):
    """A table as the user gave it, the rows of it that may be used, and how to prepare them."""

    values: Floats
    usable: Mask
    recipe: Recipe


class Fold:
    """The problem on some rows. Columns that are constant there are left out, and get no edges.

    A fold that `keeps` its problem prepares it only once in this process.
    """

    def __init__(self, samples: Samples, rows: Indices, prior: Prior, keeps: bool = False) -> None:
        self._samples = samples
        self._rows = rows
        self._prior = prior
        self._keeps = keeps
        self._kept: Problem | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Fold, (self._samples, self._rows, self._prior)

    @cached_property
    def columns(self) -> Indices:
        """The positions in the table of this fold's variables."""
        return np.flatnonzero(varies(self._samples.values[self._rows]))

    def prepare(self) -> Problem | None:
        """Return the problem, or None if no column varies."""
        if self._kept is not None or not self.columns.size:
            return self._kept
        values, _, recipe = self._samples
        problem = Problem.from_samples(
            Table(values[np.ix_(self._rows, self.columns)], None), recipe
        )
        problem.prior = _restricted(self._prior, self.columns, values.shape[1])
        self._kept = problem if self._keeps else None
        return problem

    def pair_keys(self, matrix: scipy.sparse.csr_array) -> tuple[Indices, Floats]:
        """Return a matrix's edges as ``i * p + j`` in the whole table, with their values."""
        edges = scipy.sparse.triu(matrix, 1, format="coo")
        p = self._samples.values.shape[1]
        return self.columns[edges.row] * p + self.columns[edges.col], edges.data


def follow_path(problem: Problem, l0s: Sequence[float], l2: float, run: Run) -> list[Result]:
    """Fit falling values of `l0`. A run that is cut short gives only the first few."""
    if run.is_over():
        return []
    config = FitConfig(tol=_FOLD_TOLERANCE, threads=run.threads, progress=False)
    prior = problem.prior._asdict()
    return list(fit_path(problem.data, l0s, l2, **prior, config=config, callback=run.watch))


def _restricted(prior: Prior, columns: Indices, p: int) -> Prior:
    if len(columns) == p:
        return prior
    position = np.full(p, -1, dtype=np.int32)
    position[columns] = np.arange(len(columns))

    def kept(pairs: Positions | None) -> Positions | None:
        return None if pairs is None else position[pairs][(position[pairs] >= 0).all(axis=1)]

    weights = None if prior.l0_weights is None else prior.l0_weights[np.ix_(columns, columns)]
    return Prior(kept(prior.forced), kept(prior.forbidden), weights)
