"""Checks for too few rows, and for a fitted graph that is empty or no more than noise."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import betainc, betaincinv

from graphl0._core.arrays import Floats
from graphl0._core.result import Result
from graphl0._model.findings import Finding
from graphl0._model.fit import Graph
from graphl0._model.messages import Message

_EMPTYING_KINDS = ("wild_values", "skew", "row_order", "sample_size")


def _noise_level(n: int, p: int, chance: float = 0.05) -> float:
    """Return the correlation that, with this chance, some pair of independent columns exceeds."""
    pairs = max(p * (p - 1) / 2, 1)
    return float(np.sqrt(1 - betaincinv(max(n - 2, 1e-3) / 2, 0.5, chance / pairs)))


def too_few_rows(n: int, p: int) -> Iterator[Finding]:
    """Find a table in which not even the strongest edge could be told from noise."""
    if p > 1 and _noise_level(n, p) > 0.95:
        yield _by_chance("few_rows", n, p)


def _by_chance(kind: str, n: int, p: int, **fields: int) -> Finding:
    return Finding("sample_size", (), Message(kind, n=n, p=p, level=_noise_level(n, p), **fields))


def impossible_n(correlation: Floats, n: int, rounding: float) -> Iterator[Finding]:
    """Find a matrix of full rank that is said to come from no more samples than variables."""
    p = len(correlation)
    if n > p:
        return
    # Any n variables of n centred samples are singular, and rounding moves an eigenvalue so far.
    if np.linalg.eigvalsh(correlation[:n, :n])[0] > rounding * np.sqrt(n) + 1e-6:
        yield Finding("sample_size", (), Message("impossible_n", n=n, p=p))


def why_empty(n: int, p: int, given_l0: float | None, earlier: Sequence[Finding]) -> Finding:
    """Explain an empty graph. `given_l0` is None if the penalty came from the data."""
    if given_l0:
        return Finding("empty_graph", (), Message("empty_by_l0", l0=given_l0))
    if causes := [finding.kind for finding in earlier if finding.kind in _EMPTYING_KINDS]:
        return Finding("empty_graph", (), Message("empty_by_finding", cause=causes[0]))
    return _by_chance("empty_by_chance", n, p)


def only_noise(result: Result, graph: Graph) -> Iterator[Finding]:
    """Doubt a graph, at a penalty that came from the data, if noise would give one like it."""
    n, p, penalty, strengths = graph.n_samples, graph.p, result.penalty, abs(graph.edges().data)
    if n <= 2:
        return
    # A lone edge of correlation r gains -2 log(1 - r^2), less what the ridge takes.
    unexplained = np.exp(-penalty.l0 * (1 + penalty.l2 / 2) / 2)
    expected = p * (p - 1) / 2 * betainc((n - 2) / 2, 0.5, unexplained)
    # Beyond its price, an edge of noise gains about 2 on the scale of a chi-squared statistic.
    gain = (result._record.empty_objective - result.objective) * (1 + penalty.l2 / 2) * n / 2
    if len(strengths) > 2 * expected + 3 or gain > 8 * min(expected, len(strengths)) + 10:
        return
    if (strengths > _noise_level(n, p, 0.01)).sum() <= len(strengths) // 20:
        yield _by_chance("only_noise", n, p, count=len(strengths))
