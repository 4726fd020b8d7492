"""The outcome of a grid of fits."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any, overload

import numpy as np

from graphl0 import _engine
from graphl0._core import result_file
from graphl0._core.arrays import as_table
from graphl0._core.names import matching_order
from graphl0._core.pickling import public
from graphl0._core.prior import Prior
from graphl0._core.progress import Status
from graphl0._core.record import Record, Variables
from graphl0._core.result import Result


@public
class FitPath(Sequence[Result]):
    """The results of `fit_path`: a sequence of `Result`, with `l2` varying fastest.

    A run that stopped early holds only the points that it finished, and `status` says why.

    Examples
    --------
    >>> import numpy as np, graphl0
    >>> X = np.random.default_rng(0).normal(size=(500, 4)).cumsum(axis=1)
    >>> path = graphl0.fit_path(X, l0=[10, 0.1], l2=[0.01])
    >>> [(result.penalty.l0, result.n_edges) for result in path]
    [(10.0, 0), (0.1, 3)]
    """

    def __init__(
        self, records: Sequence[Record], variables: Variables, prior: Prior, status: str
    ) -> None:
        self._results = [Result(record, variables, prior) for record in records]
        self._variables = variables
        self._prior = prior
        self._status = Status(status)

    @property
    def status(self) -> Status:
        """Why the path ended."""
        return self._status

    def best(self, validation: Any) -> Result:
        """Return the result with the least pseudo-likelihood loss on held-out samples.

        Parameters
        ----------
        validation : array-like or DataFrame of shape (n_samples, n_variables)
            In the training data's units. If both have names, columns are matched by name.

        Examples
        --------
        >>> import numpy as np, graphl0
        >>> X = np.random.default_rng(0).normal(size=(1000, 4)).cumsum(axis=1)
        >>> graphl0.fit_path(X[:500], l0=[10, 0.1], l2=[0.01]).best(X[500:]).n_edges
        3
        """
        if not self:
            raise ValueError(
                f"the path has no results, since it ended early ({self.status}); run it for longer"
            )
        samples, names = as_table(validation, "validation")
        order = matching_order(names, self._variables.names, "validation")
        if order is not None:
            samples = samples[:, order]
        if names is not None and not np.isfinite(samples).all():
            # The engine knows only positions, which matching by name may have changed.
            column = int(np.isfinite(samples).all(axis=0).argmin())
            name = names[column if order is None else order[column]]
            raise ValueError(
                f"column {name!r} of validation holds NaN or infinity; remove or replace them"
            )
        location = self._variables.location
        return min(
            self,
            key=lambda one: _engine.validation_loss(one._record.precision, samples, location),
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole path to one ``.npz`` file, as `Result.save` does."""
        records = [result._record for result in self]
        contents = result_file.Contents(records, self._variables, self._prior, self.status)
        result_file.save(path, "FitPath", contents)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> FitPath:
        """Read a file that `save` wrote, as `Result.load` does."""
        return cls(*result_file.load(path, "FitPath"))

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> FitPath: ...
    def __getitem__(self, index: int | slice) -> Result | FitPath:
        if not isinstance(index, slice):
            return self._results[index]
        records = [result._record for result in self._results[index]]
        return FitPath(records, self._variables, self._prior, self.status)

    def __repr__(self) -> str:
        return f"<graphl0.FitPath: {self.status}, {len(self)} results>"

    def __str__(self) -> str:
        lines = [f"{'l0':>10} {'l2':>10} {'edges':>9} {'objective':>14}  status"]
        lines += [
            f"{one.penalty.l0:10.4g} {one.penalty.l2:10.4g} {one.n_edges:9,} "
            f"{one.objective:14.8g}  {one.status}"
            for one in self
        ]
        if self.status != Status.converged:
            lines.append(f"The path ended with status {self.status}.")
        return "\n".join(lines)
