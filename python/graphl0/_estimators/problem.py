"""Data that are ready for the solver, with the prior and what a refit needs."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from graphl0._arrays import Floats, Table
from graphl0._config import FitConfig
from graphl0._data import Data
from graphl0._estimators.correlation import centered, correlate, overlap, root_mean_square
from graphl0._estimators.repair import repair
from graphl0._estimators.run import Run
from graphl0._estimators.samples import complaint_of_copies, label
from graphl0._names import Names
from graphl0._penalty import Penalty
from graphl0._prior import NO_PRIOR, Prior, own_pairs, own_weights, resolve
from graphl0._result import Result
from graphl0._solver import Interrupted, fit


class Recipe(NamedTuple):
    """How samples become the solver's data."""

    correlation: str
    center: bool
    standardize: bool


class Problem:
    """What to fit, but for the size of the penalty.

    Attributes
    ----------
    deviation : ndarray
        Of each variable, in the data's units.
    """

    def __init__(
        self,
        data: Data,
        deviation: Floats,
        correlate: Callable[[], Floats],
        complaints: Sequence[str | None] = (),
    ) -> None:
        self.data = data
        self.deviation = deviation
        self._complaints = list(complaints)
        self.prior: Prior = NO_PRIOR
        self._correlate = correlate

    @classmethod
    def from_samples(cls, table: Table, recipe: Recipe) -> Problem:
        """Prepare rows in which every column varies. NaN marks a missing value."""
        values, names = table
        values = np.ascontiguousarray(values)  # Sums must not depend on the layout.
        has_gaps = np.isnan(values).any()

        def correlation() -> Floats:
            return correlate(values, recipe.correlation, recipe.center)

        if recipe.correlation == "pearson" and not has_gaps:
            data = Data._from_table(table, recipe.center, recipe.standardize)
            deviation = (
                data.scale if recipe.standardize else root_mean_square(values - data.location)
            )
            return cls(data, deviation, correlation)
        deviations, location = centered(values, recipe.center)
        matrix, n_samples, thin = correlation(), len(values), None
        if has_gaps:
            n_samples, thin = _discount_thin_pairs(matrix, overlap(values), names)
        problem = cls.from_correlation(
            matrix, root_mean_square(deviations), n_samples, names, recipe.standardize
        )
        problem._complaints.insert(0, thin)
        problem.data._variables = problem.data._variables._replace(location=location)
        return problem

    @classmethod
    def from_correlation(
        cls,
        correlation: Floats,
        deviation: Floats,
        n_samples: int,
        names: Names | None,
        standardize: bool,
    ) -> Problem:
        """Prepare a symmetric matrix with a unit diagonal, repairing it if it is indefinite."""
        repaired = repair(correlation)
        covariance = repaired.correlation * np.outer(deviation, deviation)
        data = Data.from_covariance(covariance, n_samples, standardize=standardize, names=names)
        # A repair would hide copies.
        complaints = repaired.complaint(), complaint_of_copies(correlation, names)
        return cls(data, deviation, lambda: repaired.correlation, complaints)

    def complaints(self) -> list[str]:
        """Return what the user should know about the correlations."""
        found = self._complaints or [complaint_of_copies(self.correlation, self.data.names)]
        return [complaint for complaint in found if complaint]

    def set_prior(self, forced: Any, forbidden: Any, l0_weights: Any) -> None:
        """Read a prior as users write it, and have the engine check it."""
        self.prior = resolve(
            own_pairs(forced, "forced"),
            own_pairs(forbidden, "forbidden"),
            own_weights(l0_weights),
            self.data._variables,
        )
        if self.prior is not NO_PRIOR:
            fit(self.data, self.penalty(1, 1), config=FitConfig(time_limit=0, threads=1))

    @cached_property
    def correlation(self) -> Floats:
        """The correlations that the solver sees. Folds never need them."""
        return self._correlate()

    @cached_property
    def l2_unit(self) -> float:
        """The `l2` that does to a typical pair what 1 does on unit variances."""
        return math.exp(4 * float(np.log(self.deviation / self.data.scale).mean()))

    def penalty(self, l0: float, l2: float) -> Penalty:
        """Return the penalty of this size, with the prior."""
        return Penalty._sharing(l0, l2, None, self.prior)

    def fit(self, penalty: Penalty, run: Run, start: Result | None = None) -> Result:
        """Run the heuristic, and return the best so far if the run is cut short."""
        config = FitConfig(threads=run.threads, progress=False)
        try:
            return fit(self.data, penalty, config=config, warm_start=start, callback=run.watch)
        except Interrupted as stop:
            return kept_after_ctrl_c(stop, run)


def kept_after_ctrl_c(stop: Interrupted, run: Run) -> Result:
    """Return the solver's best so far, and tell the run to wind up."""
    if not isinstance(stop.result, Result):
        raise stop
    run.interrupt()
    return stop.result


def _discount_thin_pairs(
    correlation: Floats, counts: Floats, names: Names | None
) -> tuple[int, str | None]:
    """Shrink, in place, the correlations that have under half of the mean number of rows.

    The solver has one n for all pairs, so it would take their noise for the strongest edges.
    Returns that mean, and what to tell the user.
    """
    p = len(counts)
    mean = (counts.sum() - counts.trace()) / (p * (p - 1)) if p > 1 else counts.trace()
    n_samples = max(2, round(float(mean)))
    trust = np.minimum(counts / (n_samples / 2), 1)
    np.fill_diagonal(trust, 1)
    if trust.min() == 1:
        return n_samples, None
    correlation *= trust
    i, j = divmod(int(trust.argmin()), p)
    return n_samples, (
        f"{label((i, j), names)} are observed together in only {counts[i, j]:.0f} rows, against "
        f"{n_samples} on average. Every pair with under half of the average "
        f"({(trust < 1).sum() // 2} in all) had its correlation shrunk in proportion; consider "
        "dropping the emptiest columns"
    )
