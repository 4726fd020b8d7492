"""The search for a graph with a given number of edges."""

import math

import numpy as np
import scipy.sparse

from graphl0._estimators import grid
from graphl0._estimators.problem import Problem
from graphl0._estimators.run import Run
from graphl0._estimators.selection import edge_range
from graphl0._penalty import Penalty
from graphl0._result import Result

_STEP = 0.7
_BISECTIONS = 8
_NEGLIGIBLE_L0 = 1e-10


def fit_edge_count(problem: Problem, count: int, l2: float, run: Run) -> Result:
    """Return a graph of `count` edges, or of fewer if the data support no more or time runs out."""
    l0 = grid.l0_at(grid.ebic_level(0.5, problem), l2, problem)
    sparser: Result | None = None
    denser: Result | None = None
    stride, bisections = 1, 0
    while bisections <= _BISECTIONS:
        result = problem.fit(problem.penalty(l0, l2), run)
        run.announce(f"{result.n_edges:,} edges at l0 = {l0:.3g}, seeking {count:,}")
        if result.n_edges == count:
            return result
        if run.is_over():
            return result if sparser is None else sparser
        sparser, denser = (result, denser) if result.n_edges < count else (sparser, result)
        if denser is None:
            if l0 == 0:
                return result
            # Edges flood in below the level of noise, so strides grow only while few are missing.
            stride = (
                1 if 2 * result.n_edges < count < problem.data.n_variables**2 / 8 else stride + 1
            )
            l0 = l0 * _STEP**stride if l0 > _NEGLIGIBLE_L0 else 0.0
        elif sparser is None:
            stride += 1
            l0 /= _STEP**stride
        else:
            bisections += 1
            l0 = math.sqrt(sparser.penalty.l0 * denser.penalty.l0)
    assert denser is not None
    return _pruned(problem, denser, count, run)


def require_possible(problem: Problem, count: int) -> None:
    """Refuse a number of edges that no graph can have."""
    fewest, most = edge_range(problem)
    if not fewest <= count <= most:
        p = problem.data.n_variables
        is_narrowed = (fewest, most) != (0, math.comb(p, 2))
        pairs = " and the forced and forbidden pairs" if is_narrowed else ""
        raise ValueError(
            f"n_edges is {count}, but with {p} variables{pairs} it must be from {fewest} to {most}"
        )


def _pruned(problem: Problem, denser: Result, count: int, run: Run) -> Result:
    """Force the strongest edges, and raise `l0` until no other enters.

    Edges can enter in groups, so that no `l0` gives the count by itself.
    """
    forced, _, weights = problem.prior
    edges = scipy.sparse.triu(denser.partial_correlations, 1, format="coo")
    strength = edges.data**2
    if weights is not None:
        price = weights[edges.row, edges.col]
        strength = np.divide(strength, price, out=np.full_like(strength, np.inf), where=price > 0)
    pairs = np.column_stack([edges.row, edges.col]).astype(np.int32)
    if forced is not None:
        to_key = np.array([problem.data.n_variables, 1])
        strength[np.isin(pairs @ to_key, np.sort(forced) @ to_key)] = np.inf
    prior = problem.prior._replace(forced=pairs[np.argsort(-strength, kind="stable")[:count]])
    l0 = max(denser.penalty.l0, _NEGLIGIBLE_L0)
    while True:
        result = problem.fit(Penalty._sharing(l0, denser.penalty.l2, None, prior), run, denser)
        if result.n_edges <= count or run.is_over():
            return result
        l0 /= _STEP
