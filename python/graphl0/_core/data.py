"""Checked and prepared data."""

from __future__ import annotations

import threading
from collections.abc import Iterable
from typing import Any, Literal, NoReturn, TypeAlias

import numpy as np

from graphl0 import _engine
from graphl0._core.arrays import Floats, Table, as_square_table, as_table
from graphl0._core.blas import scipy_blas
from graphl0._core.checks import as_bool, as_int, wrong_type
from graphl0._core.config import FitConfig, to_engine
from graphl0._core.names import Name, Names, as_names
from graphl0._core.record import Variables

Standardize: TypeAlias = bool | Literal["conditional"]


class Data:
    """Checked and prepared data, to be used for any number of fits.

    Build one with `from_samples` or `from_covariance`. It is immutable, and independent of the
    array that it was built from. It keeps the covariance matrix once a fit has computed it.

    Examples
    --------
    >>> import graphl0
    >>> data = graphl0.Data.from_samples([[1, 10], [3, 20], [5, 60]], names=["dose", "response"])
    >>> data
    <graphl0.Data: 3 samples of 2 variables>
    >>> data.location
    array([ 3., 30.])
    """

    __slots__ = ("_native", "_variables")
    _native: _engine.Data
    _variables: Variables

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise TypeError("build a Data with Data.from_samples or Data.from_covariance")

    @classmethod
    def from_samples(
        cls,
        X: Any,
        *,
        center: bool = True,
        standardize: Standardize = True,
        names: Iterable[Name] | None = None,
        threads: int | None = None,
    ) -> Data:
        """Prepare a table of samples.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_variables)
            Finite real numbers, with no constant column. It is never changed.
        center : bool
            Subtract each column's mean.
        standardize : bool or "conditional"
            Solve on unit variances (divisor n), so that the graph does not depend on units. The
            penalty, objective and bounds are then on that scale. ``"conditional"`` takes the scale
            where the precision matrix has a diagonal of about 1, which three quick fits find. The
            ridge then falls on partial correlations, and can be large enough for a quick proof.
        names : sequence of str or int, optional
            One for each column. The default is a DataFrame's own.
        threads : int, optional
            As in `FitConfig`. Only a large table or the conditional scale uses more than one.

        Examples
        --------
        >>> import graphl0
        >>> graphl0.Data.from_samples([[0, 1], [4, 3]]).scale
        array([2., 1.])
        """
        table = _renamed(as_table(X, "X"), names)
        return cls._from_table(table, threads, center, standardize)

    @classmethod
    def from_covariance(
        cls,
        S: Any,
        n_samples: int,
        *,
        standardize: Standardize = True,
        names: Iterable[Name] | None = None,
    ) -> Data:
        """Prepare a covariance or correlation matrix.

        Parameters
        ----------
        S : array-like or DataFrame of shape (n_variables, n_variables)
            Symmetric and positive semidefinite. It is used as it stands, whatever its divisor.
        n_samples : int
            The number of samples behind `S`.
        standardize : bool or "conditional"
            Solve on the correlation matrix, or on the conditional scale, as in `from_samples`.
        names : sequence of str or int, optional
            One for each column. The default is a DataFrame's own.

        Examples
        --------
        >>> import graphl0
        >>> graphl0.Data.from_covariance([[4, 1], [1, 9]], n_samples=50).scale
        array([2., 3.])
        """
        table = _renamed(as_square_table(S, "S"), names)
        n_samples = as_int(n_samples, "n_samples")
        options = data_options(table.names, False, standardize)
        native = _engine.from_covariance(table.values, n_samples, options)
        return cls._wrap(native, table.names)

    @classmethod
    def _from_table(
        cls, table: Table, threads: int | None, center: object = True, standardize: object = True
    ) -> Data:
        options = data_options(table.names, center, standardize, FitConfig(threads=threads))
        return cls._wrap(_engine.from_samples(table.values, options), table.names)

    @classmethod
    def _from_mapped(cls, values: Floats) -> Data:
        """Take over column-major samples in a mapped file, which are centred and scaled there."""
        return cls._wrap(_engine.from_mapped_samples(values, {"host": host()}), None)

    @classmethod
    def _wrap(cls, native: _engine.Data, names: Names | None) -> Data:
        data = cls.__new__(cls)
        data._native = native
        data._variables = Variables.of(native, names)
        return data

    @property
    def names(self) -> Names | None:
        """The variables' names, or None."""
        return self._variables.names

    @property
    def n_samples(self) -> int:
        """The number of samples."""
        return self._variables.n_samples

    @property
    def n_variables(self) -> int:
        """The number of variables."""
        return len(self._variables.scale)

    @property
    def location(self) -> Floats:
        """What was subtracted from each column."""
        return self._variables.location.copy()

    @property
    def scale(self) -> Floats:
        """What each column was then divided by."""
        return self._variables.scale.copy()

    def __repr__(self) -> str:
        return f"<graphl0.Data: {self.n_samples} samples of {self.n_variables} variables>"

    def __copy__(self) -> Data:
        return self

    def __deepcopy__(self, memo: object) -> Data:
        return self

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "a graphl0.Data cannot be pickled; send the array to the other process and build the "
            "Data there"
        )


def _renamed(table: Table, names: object) -> Table:
    if names is None:
        return table
    given = as_names(names, "names")
    if len(given) != table.values.shape[1]:
        raise ValueError(
            f"names must have one name for each of the {table.values.shape[1]} columns, "
            f"but has {len(given)}"
        )
    return Table(table.values, given)


def data_options(
    names: Names | None, center: object, standardize: object, limits: FitConfig | None = None
) -> dict[str, Any]:
    """Check these options, and return them with the names as the engine's errors show them."""
    options: dict[str, Any] = {"center": as_bool(center, "center"), "host": host(limits)}
    if isinstance(standardize, bool | np.bool_):
        options["standardize"] = bool(standardize)
    elif isinstance(standardize, str) and standardize == "conditional":
        options["conditional"] = True
    else:
        wrong_type("standardize", "True, False or 'conditional'", standardize)
    if names is not None and names != tuple(range(len(names))):
        options["names"] = [str(name).encode(errors="backslashreplace") for name in names]
    return options


def on_main_thread() -> bool:
    """Whether this is the one thread on which Python handles signals."""
    return threading.current_thread() is threading.main_thread()


def host(limits: FitConfig | None = None) -> _engine.Host:
    """Return what the engine needs for work that has no result until it ends."""
    return _engine.Host(scipy_blas(), on_main_thread(), to_engine(limits) if limits else {})
