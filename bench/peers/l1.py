"""The l1 estimators. Each takes a covariance and returns a function from penalty to precision.

That function returns None where the method fails.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import scipy.linalg
import scipy.sparse

from bench.instances import Array
from bench.peers import huge

Estimator: TypeAlias = Callable[[float], scipy.sparse.csr_array | None]

_MAX_STEPS = 1000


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


def proximal_glasso(covariance: Array, tolerance: float = 1e-3) -> Estimator:
    """The same graphical lasso by proximal gradient steps, each fit starting from the last.

    At p = 3000, huge needs several minutes for one penalty. This ends when the optimality
    conditions hold to within `tolerance` times the penalty.
    """
    latest = np.diag(1 / covariance.diagonal())

    def value_and_gradient(precision: Array, penalty: float) -> tuple[float, Array]:
        factor, has_failed = scipy.linalg.lapack.dpotrf(precision.T, lower=1)
        if has_failed:
            return np.inf, precision
        loss = np.vdot(covariance, precision) - 2 * np.log(factor.diagonal()).sum()
        inverse = scipy.linalg.lapack.dpotri(factor, lower=1, overwrite_c=1)[0]
        gradient = covariance - (inverse + inverse.T)
        np.fill_diagonal(gradient, covariance.diagonal() - inverse.diagonal())
        return loss + penalty * (np.abs(precision).sum() - precision.trace()), gradient

    def fit(penalty: float) -> scipy.sparse.csr_array | None:
        nonlocal latest
        value, gradient = value_and_gradient(latest, penalty)
        step, recent = 0.5, [value]
        for _ in range(_MAX_STEPS):
            moved = latest - step * gradient
            shrinkage = moved.clip(-step * penalty, step * penalty)
            np.fill_diagonal(shrinkage, 0)
            moved -= shrinkage
            value, new_gradient = value_and_gradient(moved, penalty)
            if value > max(recent[-10:]):  # Barzilai-Borwein steps need not fall every time.
                step /= 2
                continue
            change = moved - latest
            violation = np.abs(new_gradient + shrinkage / step).max()
            if violation <= tolerance * penalty:
                latest = moved
                return scipy.sparse.csr_array(moved)
            step = float(np.vdot(change, change) / np.vdot(change, new_gradient - gradient))
            latest, gradient = moved, new_gradient
            recent.append(value)
        return None

    return fit


def glasso(covariance: Array) -> Estimator:
    """The graphical lasso, by whichever of two solvers is the faster at this size."""
    return (huge_glasso if len(covariance) <= 1000 else proximal_glasso)(covariance)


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


def clime(covariance: Array) -> Estimator:
    """CLIME: column j has the least l1 norm for which |S b - e_j| <= penalty, found by HiGHS."""
    import highspy

    size = len(covariance)
    highs: Any = highspy  # Its type stubs are incomplete.
    solver = highs.Highs()
    options = {"output_flag": False, "presolve": "off", "threads": 1}
    # With n < p, a penalty that is barely feasible takes minutes and gives a useless estimate.
    options["simplex_iteration_limit"] = 5 * size
    for option, value in options.items():
        solver.setOptionValue(option, value)
    # The variables are the positive and the negative parts of b.
    solver.addVars(2 * size, np.zeros(2 * size), np.full(2 * size, np.inf))
    solver.changeColsCost(2 * size, np.arange(2 * size), np.ones(2 * size))
    rows = scipy.sparse.csr_array(np.hstack([covariance, -covariance]))
    zeros = np.zeros(size)
    solver.addRows(size, zeros, zeros, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    solver.run()
    bases = [solver.getBasis()] * size  # Each column restarts from its last basis, at first b = 0.

    def fit(penalty: float) -> scipy.sparse.csr_array | None:
        if penalty >= 1:  # The solution is zero.
            return None
        estimate = np.empty((size, size))
        for row in range(size):
            solver.changeRowBounds(row, -penalty, penalty)
        for column in range(size):
            solver.changeRowBounds(column, 1 - penalty, 1 + penalty)
            solver.setBasis(bases[column])
            solver.run()
            if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return None
            bases[column] = solver.getBasis()
            parts = np.array(solver.getSolution().col_value)
            estimate[column] = parts[:size] - parts[size:]
            solver.changeRowBounds(column, -penalty, penalty)
        upper = np.triu(np.where(np.abs(estimate) <= np.abs(estimate.T), estimate, estimate.T))
        return scipy.sparse.csr_array(upper + np.triu(upper, 1).T)

    return fit
