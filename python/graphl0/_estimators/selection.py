"""Walking the grid of penalties until a criterion has found its best."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from graphl0._estimators import grid
from graphl0._estimators.criteria import Chain, Criterion, Point
from graphl0._estimators.problem import Problem
from graphl0._estimators.run import Run
from graphl0._estimators.warn import warn

_FURTHER_AT_ONCE = 2
_TIME_FOR_THE_SEARCH = 0.75


def search(
    criterion: Criterion, l0s: int | Sequence[float], l2s: Sequence[float], run: Run
) -> list[Chain]:
    """Return one chain for each `l2` that was reached in time.

    A grid that is drawn from the data grows downwards while its last point is its best.
    """
    problem = criterion.problem
    first = grid.levels(l0s, problem) if isinstance(l0s, int) else []
    chains: list[Chain] = []
    with run.part(_TIME_FOR_THE_SEARCH) as part:
        # The middle ridges go first, as the best guess if time runs out.
        for k in sorted(range(len(l2s)), key=lambda k: abs(k - (len(l2s) - 1) / 2)):
            l2, chain = l2s[k], Chain()
            chains.append(chain)
            if isinstance(l0s, int):
                levels = first + grid.further_levels(first[-1], l2, problem)
                waiting = [grid.l0_at(level, l2, problem) for level in levels]
                count = len(first)
            else:
                waiting, count = sorted(l0s, reverse=True), len(l0s)
            while waiting and not part.is_over():
                tried = sum(map(len, chains))
                part.announce(f"ridge {len(chains)} of {len(l2s)}, {tried} penalties tried")
                chain += criterion.evaluate(waiting[:count], l2, part)
                waiting, count = waiting[count:], _FURTHER_AT_ONCE
                if not _may_improve_below(criterion, chain):
                    break
    return sorted(filter(None, chains), key=lambda chain: chain[0].l2)


def _may_improve_below(criterion: Criterion, chain: Chain) -> bool:
    """Whether the last graph is as good as any, and has room for more edges."""
    if not chain or chain[-1].n_edges >= edge_range(criterion.problem)[1]:
        return False
    return criterion.best([chain]).n_edges == chain[-1].n_edges


def edge_range(problem: Problem) -> tuple[int, int]:
    """Return the fewest and the most edges that the prior allows."""
    forced, forbidden, weights = problem.prior
    p = problem.data.n_variables

    def keys(pairs: np.typing.NDArray[np.integer] | None) -> set[int]:
        return set() if pairs is None else set((np.sort(pairs) @ np.array([p, 1])).tolist())

    free = None if weights is None else np.argwhere(np.triu(weights == 0, 1))
    banned = keys(forbidden)
    return len((keys(forced) | keys(free)) - banned), math.comb(p, 2) - len(banned)


def warn_if_at_an_end(
    problem: Problem, chains: Sequence[Chain], best: Point, given_l0s: bool, given_l2s: bool
) -> None:
    """Warn if a penalty beyond the grid might be better than the chosen one."""
    chain = next(chain for chain in chains if best in chain)
    fewest, most = edge_range(problem)
    if len(chain) > 1 and best is chain[-1] and best.n_edges < most:
        remedy = (
            "add smaller values to l0s"
            if given_l0s
            else "weaker edges would be mostly false, though they might help to predict. To try "
            "them, give l0s; for fewer and surer edges, set criterion='ebic'"
        )
        warn(f"the best l0, {best.l0:.4g}, is at the low end of the grid; {remedy}")
    elif given_l0s and len(chain) > 1 and best is chain[0] and best.n_edges > fewest:
        warn(f"the best l0, {best.l0:.4g}, is at the high end of the grid; add larger ones to l0s")
    is_outermost = chain is chains[-1] or (
        chain is chains[0] and best.l2 > grid.default_l2(problem)
    )
    if given_l2s and len(chains) > 2 and is_outermost and best.n_edges > 0:
        warn(f"the best l2, {best.l2:.4g}, is at an end of the grid; add values beyond it to l2s")
