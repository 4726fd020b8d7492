"""Long-only minimum-variance portfolios, solved by Clarabel (the ``portfolio`` extra)."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from graphl0._core.arrays import Floats, is_sparse
from graphl0._core.checks import as_float, as_int

__all__ = ["Frontier", "frontier", "min_variance"]

_ROUNDING = 1e-6  # Allowed in a correlation matrix: enough for one stored in single precision.
_SOLVER_TOLERANCE = 1e-11
_MOST_RESCALINGS = 6


@dataclass(frozen=True, eq=False)
class Frontier:
    """The portfolios of least variance for a series of floors on the return.

    Attributes
    ----------
    returns : ndarray of shape (n_points,)
        Each portfolio's expected return.
    risks : ndarray of shape (n_points,)
        Each portfolio's standard deviation.
    weights : ndarray or DataFrame of shape (n_points, p)
        One portfolio in each row. A DataFrame if the input had names.
    """

    returns: Floats
    risks: Floats
    weights: Any


def min_variance(
    covariance: Any, expected_returns: ArrayLike | None = None, min_return: float | None = None
) -> Any:
    """Return the non-negative weights, summing to 1, whose portfolio has the least variance.

    Parameters
    ----------
    covariance : array_like or DataFrame of shape (p, p)
        The covariance of the assets' returns, such as the inverse of an estimated precision
        matrix. It must be positive semidefinite, and may be singular.
    expected_returns : array_like or Series of shape (p,), optional
        Needed with `min_return`. A Series is matched to a DataFrame's columns by name.
    min_return : float, optional
        A floor on the portfolio's expected return, in the units of `expected_returns`.

    Returns
    -------
    ndarray or Series of shape (p,)
        A Series if the input had names.

    Raises
    ------
    ValueError
        If no portfolio reaches the floor. The message gives the highest reachable return.

    Examples
    --------
    >>> from graphl0.portfolio import min_variance
    >>> covariance = [[1.0, 0.0], [0.0, 4.0]]
    >>> min_variance(covariance).round(3).tolist()
    [0.8, 0.2]
    >>> min_variance(covariance, [0.02, 0.10], min_return=0.06).round(3).tolist()
    [0.5, 0.5]
    """
    if min_return is not None and expected_returns is None:
        raise ValueError("min_return needs expected_returns. Pass one return for each asset.")
    matrix, means, names = _read_assets(covariance, expected_returns)
    if min_return is None:
        weights = _solve(matrix)
    else:
        weights = _solve_with_floor(matrix, means, _check_floor(min_return, means, "min_return"))
    return weights if names is None else sys.modules["pandas"].Series(weights, names, name="weight")


def frontier(
    covariance: Any,
    expected_returns: ArrayLike,
    *,
    n_points: int = 20,
    min_returns: ArrayLike | None = None,
) -> Frontier:
    """Return the long-only efficient frontier: `min_variance` at a series of floors.

    Parameters
    ----------
    covariance, expected_returns
        As in `min_variance`.
    n_points : int, default 20
        The number of floors, evenly spaced from the return of the portfolio of least variance to
        the highest reachable return.
    min_returns : array_like, optional
        The floors to use instead.

    Returns
    -------
    Frontier

    Examples
    --------
    >>> from graphl0.portfolio import frontier
    >>> curve = frontier([[1.0, 0.0], [0.0, 4.0]], [0.02, 0.10], n_points=3)
    >>> curve.returns.round(3).tolist(), curve.risks.round(2).tolist()
    ([0.036, 0.068, 0.1], [0.89, 1.26, 2.0])
    """
    if expected_returns is None:
        raise ValueError("frontier needs expected_returns. Pass one return for each asset.")
    matrix, means, names = _read_assets(covariance, expected_returns)
    if min_returns is not None:
        floors = [_check_floor(floor, means, "min_returns") for floor in np.ravel(min_returns)]
    elif (count := as_int(n_points, "n_points")) >= 1:
        floors = np.linspace(_solve(matrix) @ means, means.max(), count).tolist()
    else:
        raise ValueError(f"n_points must be a positive integer, not {n_points!r}.")
    weights = np.reshape(
        [_solve_with_floor(matrix, means, floor) for floor in floors], (-1, len(means))
    )
    variances = np.sum(weights @ matrix * weights, axis=1).clip(min=0)
    table = weights if names is None else sys.modules["pandas"].DataFrame(weights, columns=names)
    return Frontier(weights @ means, np.sqrt(variances), table)


def _read_assets(covariance: Any, expected_returns: Any) -> tuple[Floats, Floats, Any]:
    """Return the covariance, the expected returns (zero if not given) and the names, if any."""
    pandas = sys.modules.get("pandas")
    names = None
    if pandas and isinstance(covariance, pandas.DataFrame):
        names = covariance.columns
        if names.is_unique and len(covariance) == len(names) and names.isin(covariance.index).all():
            covariance = covariance.loc[names]
    if pandas and isinstance(expected_returns, pandas.Series):
        names = expected_returns.index if names is None else names
        expected_returns = _align(expected_returns, names)

    matrix = _check_covariance(_finite_array(covariance, "covariance"))
    if expected_returns is None:
        return matrix, np.zeros(len(matrix)), names
    means = _finite_array(expected_returns, "expected_returns")
    if means.shape != (len(matrix),):
        raise ValueError(
            f"expected_returns has shape {means.shape}. Pass one return for each of the "
            f"{len(matrix)} assets in covariance."
        )
    return matrix, means, names


def _align(expected_returns: Any, names: Any) -> Any:
    if expected_returns.index.equals(names):
        return expected_returns
    unmatched = names.symmetric_difference(expected_returns.index, sort=False).tolist()
    if unmatched or not (names.is_unique and expected_returns.index.is_unique):
        cause = f"{unmatched[0]!r} is in only one" if unmatched else "a name is repeated"
        raise ValueError(
            f"expected_returns and covariance must name the same assets, but {cause}. "
            "Correct the names, or pass an array to match by position."
        )
    return expected_returns.loc[names]


def _finite_array(values: Any, name: str) -> Floats:
    try:
        dense = values.toarray() if is_sparse(values) else values
        array = np.asarray(dense, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be an array of numbers: {error}") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} has a missing or infinite entry. Fill it in, or drop the asset.")
    return array


def _check_covariance(matrix: Floats) -> Floats:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise ValueError(
            f"covariance must be a square matrix, but its shape is {matrix.shape}. "
            "From a table of returns, compute the covariance first."
        )
    scale = np.sqrt(np.abs(matrix.diagonal()))
    scale[scale == 0] = scale.max() or 1
    correlation = matrix / np.outer(scale, scale)
    if np.abs(correlation - correlation.T).max() > _ROUNDING:
        raise ValueError("covariance is not symmetric. Give its rows and columns the same order.")
    spectrum = np.linalg.eigvalsh(correlation)
    if spectrum[0] < -_ROUNDING * spectrum[-1]:
        raise ValueError(
            "covariance is not positive semidefinite, so it gives some portfolios a negative "
            "variance. If it is the inverse of an estimated precision matrix, raise l2 and refit."
        )
    return (matrix + matrix.T) / 2


def _check_floor(value: object, means: Floats, name: str) -> float:
    floor = as_float(value, name)
    if math.isnan(floor):
        raise ValueError(f"{name} is NaN. Pass a number, or leave it out.")
    if floor > means.max():
        raise ValueError(
            f"{name} asks for {floor}, but the highest reachable return is {means.max()}, "
            "from the best asset alone. Lower the floor."
        )
    return floor


def _solve_with_floor(covariance: Floats, means: Floats, floor: float) -> Floats:
    if floor <= means.min():
        return _solve(covariance)
    if floor < means.max():
        # The weights sum to 1, so the floor can move inside the sum and the row can be scaled.
        return _solve(covariance, excess=(means - floor) / np.ptp(means))
    # Only the best assets reach it. That leaves no interior, which the solver needs.
    best = means == means.max()
    weights = np.zeros(len(means))
    weights[best] = _solve(covariance[np.ix_(best, best)])
    return weights


def _solve(covariance: Floats, excess: Floats | None = None) -> Floats:
    """Minimise wᵀ covariance w over the simplex, subject to excessᵀw >= 0.

    The solver's tolerances are partly absolute, so it must work in units of the least variance.
    That is not known beforehand: the safest asset that will do gives a first guess, and each
    answer the next.
    """
    variances = covariance.diagonal()
    unit = variances[np.full(len(variances), True) if excess is None else excess >= 0].min()
    if unit <= 0:  # A riskless asset will do. If several would, they share.
        is_best = (variances <= 0) & (excess is None or excess >= 0)
        return np.asarray(is_best / is_best.sum())
    weights = _solve_in_units(covariance, excess, unit)
    for _ in range(_MOST_RESCALINGS):
        variance = float(weights @ covariance @ weights)
        rounding = 1e-14 * (weights @ np.sqrt(abs(variances))) ** 2  # Of a perfect hedge.
        if not rounding < variance < 1e-3 * unit:
            break
        try:
            closer = _solve_in_units(covariance, excess, unit := variance)
        except RuntimeError:  # A hedge so nearly perfect that only rounding is left to gain.
            break
        weights = closer if closer @ covariance @ closer < variance else weights
    return weights


def _solve_in_units(covariance: Floats, excess: Floats | None, unit: float) -> Floats:
    """Count each weight in the amount of its asset whose variance is `unit`, or in 1 if less."""
    try:
        import clarabel
    except ImportError as error:
        raise ImportError("graphl0.portfolio needs Clarabel: pip install clarabel") from error

    size = len(covariance)
    amount = np.sqrt(unit / np.maximum(covariance.diagonal(), unit))
    # Clarabel's form is A w + s = b, with s in the cones.
    rows = [scipy.sparse.csr_array(amount[None]), -scipy.sparse.eye_array(size, format="csr")]
    if excess is not None:
        rows.append(scipy.sparse.csr_array(-(amount * excess)[None] / abs(amount * excess).max()))
    constraints = scipy.sparse.vstack(rows, format="csc")
    limits = np.zeros(constraints.shape[0])
    limits[0] = 1
    cones = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(len(limits) - 1)]

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = _SOLVER_TOLERANCE
    objective = scipy.sparse.csc_array(np.triu(covariance) / unit * np.outer(amount, amount))
    solver = clarabel.DefaultSolver(objective, np.zeros(size), constraints, limits, cones, settings)
    solution = solver.solve()
    if solution.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        raise RuntimeError(
            f"Clarabel ended with {solution.status}. Check covariance for assets that are "
            "near-copies of each other."
        )
    weights: Floats = amount * np.clip(solution.x, 0, None)
    weights /= weights.sum()
    return weights
