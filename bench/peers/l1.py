"""The l1 estimators. Each takes a covariance and returns a function from penalty to precision.

That function returns None where the method fails. Tools are imported late, so that they add
nothing to the memory measured for graphl0.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy.sparse

from bench.instances import Array
from bench.peers import huge

Estimator: TypeAlias = Callable[[float], scipy.sparse.csr_array | None]

_MAX_SWEEPS = 200
_BATCH = 40  # The most variables that join a column's lasso at once.


def _is_empty_at(covariance: Array, penalty: float) -> bool:
    return bool(penalty >= np.abs(np.triu(covariance, 1)).max())


def huge_glasso(covariance: Array) -> Estimator:
    """The graphical lasso in R's huge, with no penalty on the diagonal."""

    def fit(penalty: float) -> scipy.sparse.csr_array | None:
        if _is_empty_at(covariance, penalty):
            return scipy.sparse.csr_array(np.diag(1 / covariance.diagonal()))
        # huge penalises the diagonal, which adds the penalty to it; so take that off first.
        shifted = covariance - penalty * np.eye(len(covariance))
        estimate = huge.path(shifted, "glasso", [penalty])[1][0]
        symmetric = scipy.sparse.csr_array((estimate + estimate.T) / 2)
        return symmetric if np.isfinite(symmetric.data).all() else None

    return fit


def _regress(
    inverse: Array, target: Array, column: int, slopes: Array, penalty: float, gap: float
) -> Array:
    """Solve one column's lasso in place, on a growing set. Return that column of the inverse."""
    from sklearn.linear_model import enet_path

    chosen, is_solved = np.flatnonzero(slopes), False
    rows = inverse[chosen]
    while True:
        image: Array = slopes[chosen] @ rows
        image[column] = target[column]
        excess = np.abs(image - target) - penalty
        excess[chosen] = 0
        violators = np.flatnonzero(excess > 0)
        if len(violators) == 0 and (is_solved or len(chosen) == 0):
            return image
        chosen = np.union1d(chosen, violators[np.argsort(-excess[violators])[:_BATCH]])
        rows = inverse[chosen]
        # Given the Gram matrix, the samples supply only their count and the response's norm.
        slopes[chosen] = enet_path(
            np.zeros((1, len(chosen))),
            np.sqrt(target[[column]]),
            l1_ratio=1.0,
            alphas=[penalty],
            precompute=np.ascontiguousarray(rows[:, chosen]),
            Xy=target[chosen],
            coef_init=slopes[chosen],
            check_input=False,
            tol=gap,
        )[1][:, 0]
        is_solved = True


def sparse_glasso(covariance: Array, tolerance: float = 5e-3) -> Estimator:
    """The same graphical lasso, touching only each column's neighbours, and from the last fit.

    At p = 3000, huge needs several minutes for one penalty. This ends once a sweep moves no entry
    of the estimate's inverse by more than `tolerance` times the penalty.
    """
    import sklearn

    inverse, slopes = np.diag(covariance.diagonal()), np.zeros_like(covariance)

    def sweep(penalty: float) -> float:
        change = 0.0
        for j, target in enumerate(covariance):
            column = _regress(inverse, target, j, slopes[j], penalty, 0.01 * tolerance * penalty)
            change = max(change, np.abs(column - inverse[j]).max())
            inverse[j] = inverse[:, j] = column
        return change

    def fit(penalty: float) -> scipy.sparse.csr_array | None:
        # Sweeps keep the inverse positive definite only if it starts within the penalty of S.
        offset = inverse - covariance
        inverse[:] = covariance + offset * penalty / max(penalty, np.abs(offset).max())
        with sklearn.config_context(skip_parameter_validation=True):  # Slower than the lasso.
            if all(sweep(penalty) > tolerance * penalty for _ in range(_MAX_SWEEPS)):
                return None
        diagonal = 1 / (inverse.diagonal() - np.einsum("ij,ij->i", inverse, slopes))
        precision = np.diag(diagonal) - slopes * diagonal[:, None]
        return scipy.sparse.csr_array((precision + precision.T) / 2)

    return fit


def glasso(covariance: Array) -> Estimator:
    """The graphical lasso, by huge where that is installed and the faster."""
    is_for_huge = len(covariance) <= 300 and huge.version() is not None
    return (huge_glasso if is_for_huge else sparse_glasso)(covariance)


def sklearn_glasso(covariance: Array, **options: float) -> Estimator:
    """The graphical lasso in scikit-learn."""
    from sklearn.covariance import graphical_lasso
    from sklearn.exceptions import ConvergenceWarning

    def fit(penalty: float) -> scipy.sparse.csr_array | None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            try:
                return scipy.sparse.csr_array(graphical_lasso(covariance, penalty, **options)[1])
            except FloatingPointError:
                return None

    return fit


def concord(covariance: Array, **options: float) -> Estimator:
    """CONCORD, from the gconcord package."""
    import gconcord

    def fit(penalty: float) -> scipy.sparse.csr_array:
        return scipy.sparse.csr_array(gconcord.concord(covariance, penalty, **options)["omega"])

    return fit
