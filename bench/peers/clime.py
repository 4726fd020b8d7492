"""CLIME, with its linear programs solved by HiGHS."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse

from bench.instances import Array
from bench.peers.l1 import Estimator

_BATCH = 20  # The most variables that join a linear program at once,
_NEARLY_BINDING = 0.8  # each with a constraint at least this near to its limit.


class _Highs:
    """Finds the b of least l1 norm for which |S b - target| <= penalty."""

    def __init__(self) -> None:
        import highspy

        self._module: Any = highspy  # Its type stubs are incomplete.
        self._solver = self._module.Highs()
        options = {"output_flag": False, "presolve": "off", "threads": 1}
        for option, value in (options | {"simplex_scale_strategy": 0}).items():
            self._solver.setOptionValue(option, value)

    def solve(self, block: Array, target: Array, penalty: float, start: Array) -> Array:
        """Return b over its multipliers, starting from the basis of an earlier such answer."""
        solver, size, none = self._solver, len(block), np.empty(0)
        solver.clearModel()
        solver.addRows(size, target - penalty, target + penalty, 0, none, none, none)
        # The variables are the positive and the negative parts of b.
        ones, entries = np.ones(2 * size), np.concatenate([block, -block]).ravel()
        starts, rows = size * np.arange(2 * size), np.tile(np.arange(size), 2 * size)
        solver.addCols(2 * size, ones, 0 * ones, np.inf * ones, len(rows), starts, rows, entries)

        basis, status = self._module.HighsBasis(), self._module.HighsBasisStatus
        basic, lower, upper = status.kBasic, status.kLower, status.kUpper
        basis.col_status = [basic if part > 0 else lower for part in np.r_[start[0], -start[0]]]
        basis.row_status = [lower if y > 0 else upper if y < 0 else basic for y in start[1]]
        solver.setBasis(basis)
        solver.run()
        if solver.getModelStatus() != self._module.HighsModelStatus.kOptimal:
            raise RuntimeError(f"HiGHS ended with {solver.getModelStatus()} on a CLIME column.")
        solution = solver.getSolution()
        parts = np.array(solution.col_value)
        return np.array([parts[:size] - parts[size:], solution.row_dual])


def _made_definite(covariance: Array) -> Array:
    """Shift a singular S to condition number p. Unshifted, useful penalties are infeasible."""
    size, spectrum = len(covariance), np.linalg.eigvalsh(covariance)
    is_singular = spectrum[0] < 1e-10 * spectrum[-1]
    return covariance + spectrum[-1] / (size - 1) * np.eye(size) if is_singular else covariance


def clime(covariance: Array) -> Estimator:
    """Column j has the least l1 norm for which |S b - e_j| <= penalty.

    Each linear program is solved on a few variables. More are added until the solution is primal
    and dual feasible on all, which proves it optimal.
    """
    covariance, size, highs = _made_definite(covariance), len(covariance), _Highs()
    answers = np.zeros((size, 2, size))  # Each column's latest b and multipliers.

    def update(answer: Array, unit: Array, penalty: float) -> None:
        chosen = np.flatnonzero(answer.any(axis=0) | (unit > 0))
        is_solved = False
        while True:
            image = answer[:, chosen] @ covariance[chosen]
            excess = np.maximum(np.abs(image[0] - unit) / penalty, np.abs(image[1]))
            excess[chosen] = 0
            if is_solved and excess.max() <= 1 + 1e-7:
                return
            worst = np.argsort(-excess)[:_BATCH]
            chosen = np.union1d(chosen, worst[excess[worst] > _NEARLY_BINDING])
            block = covariance[np.ix_(chosen, chosen)]
            answer[:, chosen] = highs.solve(block, unit[chosen], penalty, answer[:, chosen])
            is_solved = True

    def fit(penalty: float) -> scipy.sparse.csr_array | None:
        if penalty >= 1:  # The solution is zero.
            return None
        for answer, unit in zip(answers, np.eye(size), strict=True):
            update(answer, unit, penalty)
        columns = answers[:, 0]
        upper = np.triu(np.where(np.abs(columns) <= np.abs(columns.T), columns, columns.T))
        return scipy.sparse.csr_array(upper + np.triu(upper, 1).T)

    return fit
