"""A table in the engine's hands, and what the engine found in it, with the columns' names."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from graphl0 import _engine
from graphl0._arrays import Floats, as_square_table
from graphl0._blas import blas_limit
from graphl0._checks import as_choice, as_count
from graphl0._config import FitConfig
from graphl0._data import data_options, host
from graphl0._input.covariance import as_correlation
from graphl0._input.samples import Mask, label, read_numbers, require_finite, usable_rows
from graphl0._names import Names
from graphl0._record import Variables
from graphl0._warn import warn

_LEAST_OVERLAP = 3
_LEAST_REPAIR = 1e-6  # A change within single precision is not worth a warning.


class Recipe(NamedTuple):
    """An estimator's options on how its input becomes the solver's data."""

    correlation: object
    missing: object
    center: bool
    standardize: object

    def for_engine(self, names: Names | None) -> _engine.TableOptions:
        """Check them."""
        methods = _engine.Correlation.__members__
        return _engine.TableOptions(
            data=data_options(names, self.center, self.standardize),
            correlation=methods[as_choice(self.correlation, "correlation", methods)],
            pairwise=as_choice(self.missing, "missing", ("raise", "pairwise", "drop"))
            == "pairwise",
        )


class Prepared(NamedTuple):
    """`samples` has every row that was given, and the engine those that are `usable`.

    A covariance matrix has no rows.
    """

    native: _engine.Table
    variables: Variables
    samples: Floats
    usable: Mask

    @classmethod
    def from_samples(cls, X: Any, recipe: Recipe, limits: FitConfig) -> Prepared:
        """Read a table of samples."""
        table = values, names = read_numbers(X)
        options = recipe.for_engine(names)
        require_finite(table, recipe.missing)
        usable = usable_rows(table, recipe.missing)
        with blas_limit(*values.shape):
            rows = values if usable.all() else values[usable]
            native = _engine.Table.from_samples(rows, options, host(limits))
        return cls(native, Variables.of(native.data, names), values, usable)._reported()

    @classmethod
    def from_covariance(cls, S: Any, n_samples: int, recipe: Recipe, limits: FitConfig) -> Prepared:
        """Read a covariance or correlation matrix."""
        count = as_count(n_samples, "n_samples", 2)
        table = values, names = as_square_table(S, "S")
        options = recipe.for_engine(names)
        with blas_limit(*values.shape):
            native = _engine.Table.from_correlation(
                *as_correlation(table), count, options, host(limits)
            )
        no_rows = np.empty((0, len(values))), np.empty(0, bool)
        return cls(native, Variables.of(native.data, names), *no_rows)._reported()

    def _reported(self) -> Prepared:
        report, names = self.native.report, self.variables.names
        if report.rarest_pair is not None and report.rarest_pair_rows < _LEAST_OVERLAP:
            raise ValueError(
                f"{label(report.rarest_pair, names)} of X are observed together in fewer than "
                f"{_LEAST_OVERLAP} rows, so their correlation is unknown; drop one of them"
            )
        if report.rarest_pair is not None and report.shrunk_pairs:
            warn(
                f"{label(report.rarest_pair, names)} are observed together in only "
                f"{report.rarest_pair_rows} rows, against {self.variables.n_samples} on average. "
                f"Every pair with under half of the average ({report.shrunk_pairs} in all) had its "
                "correlation shrunk in proportion; consider dropping the emptiest columns"
            )
        if report.largest_repair >= _LEAST_REPAIR:
            warn(
                "the correlation matrix is indefinite (not positive semidefinite; least eigenvalue "
                f"{report.least_eigenvalue:.3g}), as rounding, ranks or pairwise deletion can make "
                "it. It was repaired to a nearby valid one, which changes no correlation by more "
                f"than {report.largest_repair:.2g}"
            )
        if copies := report.copies:
            more = f" (and {len(copies) - 5} more pairs)" if len(copies) > 5 else ""
            warn(
                f"{'; '.join(label(pair, names) for pair in copies[:5])}{more} are perfectly "
                "correlated, as a copy or a multiple would be. How they share their edges is "
                "arbitrary; keep one of each pair"
            )
        return self
