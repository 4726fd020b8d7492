"""From a graph to a positive definite precision matrix with the same edges.

The solver's estimate minimises a pseudo-likelihood, and need not be positive definite. This is
the Gaussian maximum-likelihood estimate on its support, under a light ridge: it minimises

    -log det T + tr(S T) + RIDGE_SHARE * l2 * (the sum of T[i, j] ** 2 over the edges)

on the solver's scale. The log-determinant keeps T positive definite, and the ridge makes the
minimum exist however few the samples.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, cg

from graphl0._arrays import Floats
from graphl0._estimators.problem import Problem
from graphl0._estimators.run import Run
from graphl0._estimators.samples import Indices
from graphl0._result import Result

RIDGE_SHARE = 0.2
"""One half would shrink edges as much as the solver does, which is more than predicts best."""

_LEAST_BLOCK = 64
_MOST_STEPS = 200
_TOLERANCE = 1e-13
_CACHED_ENTRIES = 1 << 16


class Refit(NamedTuple):
    """The refitted model, in the data's units.

    `loss` is ``-log det T + tr(R T)`` on unit variances.
    """

    precision: scipy.sparse.csr_array
    covariance: Floats
    loss: float


def refit(problem: Problem, result: Result, run: Run) -> Refit:
    """Refit a result's graph. If the run is cut short, the fit is rougher but still valid."""
    deviation, p = problem.deviation, len(problem.deviation)
    units = scipy.sparse.diags_array(deviation)
    start = scipy.sparse.csr_array(units @ result.precision @ units)
    solver_variance = (deviation / problem.data.scale) ** 2
    covariance, loss, entries = np.zeros((p, p)), 0.0, []
    for block in _blocks(start):
        upper = scipy.sparse.triu(start[block][:, block], format="csr")
        upper.sort_indices()
        pattern = _Pattern(upper)
        i, j = block[pattern.rows], block[pattern.columns]
        ridge = (
            (i != j) * (RIDGE_SHARE * result.penalty.l2) / solver_variance[i] / solver_variance[j]
        )
        newton = _Newton(pattern, problem.correlation[i, j], ridge, upper.data)
        newton.minimize(run)
        # An edge must stay one even if its best value happens to be exactly zero.
        values = np.where(newton.values == 0, 1e-20, newton.values)
        loss += newton.objective - ridge @ values**2
        inverse = newton.inverse()
        inverse *= np.outer(deviation[block], deviation[block])
        covariance[np.ix_(block, block)] = inverse
        entries.append((values / (deviation[i] * deviation[j]), i, j))
    values, i, j = map(np.concatenate, zip(*entries, strict=True))
    half = scipy.sparse.csr_array((np.where(i == j, values / 2, values), (i, j)), shape=(p, p))
    return Refit(scipy.sparse.csr_array(half + half.T), covariance, float(loss))


def _blocks(graph: scipy.sparse.csr_array) -> Iterator[Indices]:
    """Yield unions of connected components, which are separate problems. Small ones go together."""
    _, component = connected_components(graph, directed=False)
    order, first = np.argsort(component, kind="stable"), 0
    for last in np.cumsum(np.bincount(component)):
        if last - first >= _LEAST_BLOCK or last == len(order):
            yield np.sort(order[first:last])
            first = last


class _Pattern:
    """The symmetric matrices with one support, each held as the values of its upper triangle."""

    def __init__(self, upper: scipy.sparse.csr_array) -> None:
        self.size = upper.shape[0]
        self._starts = upper.indptr
        self.rows = np.repeat(np.arange(self.size), np.diff(upper.indptr))
        self.columns = upper.indices.astype(np.intp)
        self.is_edge = self.rows != self.columns
        self.copies = 1.0 + self.is_edge
        numbers = scipy.sparse.csr_array(
            (np.arange(1, upper.nnz + 1), upper.indices, upper.indptr), shape=upper.shape
        )
        self._both = scipy.sparse.csr_array(numbers + scipy.sparse.triu(numbers, 1).T)

    def sparse(self, values: Floats) -> scipy.sparse.csr_array:
        both = self._both
        return scipy.sparse.csr_array(
            (values[both.data - 1], both.indices, both.indptr), both.shape
        )

    def sandwich(self, outer: Floats, values: Floats) -> Floats:
        """Return ``outer @ matrix @ outer`` on the support, in O(size * entries) time."""
        inner, product = self.sparse(values), np.empty_like(values)
        entries_at_once = max(1, _CACHED_ENTRIES // self.size)
        for top in range(0, self.size, _LEAST_BLOCK):
            bottom = min(top + _LEAST_BLOCK, self.size)
            left = np.ascontiguousarray((inner @ outer[:, top:bottom]).T)
            for first in range(self._starts[top], self._starts[bottom], entries_at_once):
                some = slice(first, min(first + entries_at_once, self._starts[bottom]))
                rows, columns = left[self.rows[some] - top], outer[self.columns[some]]
                product[some] = np.einsum("ek,ek->e", rows, columns)
        return product


class _Newton:
    """Newton's method with conjugate gradients. Every iterate is positive definite."""

    def __init__(self, pattern: _Pattern, target: Floats, ridge: Floats, start: Floats) -> None:
        self._pattern, self._target, self._ridge = pattern, target, ridge
        self.objective = math.inf
        # Shrink the start's edges for as long as that helps. The diagonal alone is always valid.
        for share in (1.0, 0.98, 0.9, 0.75, *(0.5**k for k in range(1, 60))):
            trial = np.where(pattern.is_edge, share * start, start)
            if not self._move_to(trial, self.objective) and self.objective < math.inf:
                break

    def _move_to(self, values: Floats, ceiling: float) -> bool:
        """Take these values if they are positive definite, with an objective under `ceiling`."""
        dense = self._pattern.sparse(values).toarray()
        factor, failed = lapack.dpotrf(dense.T, lower=True, overwrite_a=True)
        if failed:
            return False
        linear = self._pattern.copies * self._target + self._ridge * values
        objective = float(linear @ values - 2 * np.log(np.diag(factor)).sum())
        if not objective < ceiling:
            return False
        self.values, self.objective, self._factor = values, objective, factor
        return True

    def inverse(self) -> Floats:
        inverse: Floats = lapack.dpotri(self._factor, lower=True)[0].T
        for row in range(1, len(inverse)):
            inverse[row, :row] = inverse[:row, row]
        return inverse

    def minimize(self, run: Run) -> None:
        accuracy = 0.1
        for count in range(_MOST_STEPS):
            if run.is_over():
                return
            run.announce(f"refitting the graph, step {count + 1}")
            step, decrement = self._direction(accuracy, run)
            if decrement < _TOLERANCE * self._pattern.size or not any(
                self._move_to(self.values + t * step, self.objective - 0.01 * t * decrement)
                for t in (0.5**k for k in range(20))
            ):
                return
            accuracy = min(0.1, max(decrement**0.25, 0.01))

    def _direction(self, accuracy: float, run: Run) -> tuple[Floats, float]:
        """Return Newton's step, and twice the fall in the objective that it promises."""
        pattern, ridge, covariance = self._pattern, self._ridge, self.inverse()
        precision = pattern.sparse(self.values).toarray()
        misfit = self._target - covariance[pattern.rows, pattern.columns]
        gradient = pattern.copies * misfit + 2 * ridge * self.values
        # With no ridge and every edge, a sandwich of the precision would invert the Hessian.
        diagonal = np.diag(precision)
        damping = (1 + ridge * diagonal[pattern.rows] * diagonal[pattern.columns]) ** -0.5
        hessian, guess = (
            LinearOperator((len(ridge),) * 2, product, dtype=np.float64)
            for product in (
                lambda x: pattern.copies * pattern.sandwich(covariance, x) + 2 * ridge * x,
                lambda x: damping * pattern.sandwich(precision, damping * x / pattern.copies),
            )
        )

        def stop_if_over(step: Floats) -> None:
            if run.is_over():
                raise TimeoutError

        try:
            step, _ = cg(
                hessian, -gradient, rtol=accuracy, maxiter=200, M=guess, callback=stop_if_over
            )
        except TimeoutError:
            return np.zeros_like(gradient), 0.0
        return step, float(-gradient @ step)
