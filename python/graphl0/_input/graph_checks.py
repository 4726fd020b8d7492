"""Checks for too few rows, and for a fitted graph that is empty or no more than noise."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import betainc, betaincinv

from graphl0._arrays import Floats
from graphl0._input.findings import Finding
from graphl0._result import Result

_EMPTYING_KINDS = ("wild_values", "skew", "row_order", "sample_size")


def _noise_level(n: int, p: int, chance: float = 0.05) -> float:
    """Return the correlation that, with this chance, some pair of independent columns exceeds."""
    pairs = max(p * (p - 1) / 2, 1)
    return float(np.sqrt(1 - betaincinv(max(n - 2, 1e-3) / 2, 0.5, chance / pairs)))


def too_few_rows(n: int, p: int) -> Iterator[Finding]:
    """Find a table in which not even the strongest edge could be told from noise."""
    if p > 1 and _noise_level(n, p) > 0.95:
        yield Finding("sample_size", (), f"{_limit(n, p)}; a graph needs more rows")


def _limit(n: int, p: int) -> str:
    return (
        f"with n = {n} and {p} variables, chance alone gives correlations of up to "
        f"{_noise_level(n, p):.2f}"
    )


def impossible_n(correlation: Floats, n: int, rounding: float) -> Iterator[Finding]:
    """Find a matrix of full rank that is said to come from no more samples than variables."""
    p = len(correlation)
    if n > p:
        return
    # Any n variables of n centred samples are singular, and rounding moves an eigenvalue so far.
    if np.linalg.eigvalsh(correlation[:n, :n])[0] > rounding * np.sqrt(n) + 1e-6:
        yield Finding(
            "sample_size",
            (),
            f"a sample covariance of {n} rows has a rank under {n}, but this matrix of {p} "
            "variables has more. Too small an n leaves the graph empty or thin; give the number of "
            "samples behind the matrix, not its size",
        )


def judge_graph(graph: Result, is_chosen: bool, earlier: Sequence[Finding]) -> Iterator[Finding]:
    """Explain an empty graph, and doubt one that noise would give.

    `is_chosen` says that the penalty came from the data, and not from the user.
    """
    n, p, penalty = graph.n_samples, len(graph.location), graph.penalty
    if graph.n_edges == 0:
        causes = [finding.kind for finding in earlier if finding.kind in _EMPTYING_KINDS]
        if not is_chosen and penalty.l0 > 0:
            reason = f"no pair gains as much as l0 = {penalty.l0:.3g}; try a lower one"
        elif causes:
            reason = f"the likely reason is the finding [{causes[0]}]"
        else:
            yield Finding(
                "sample_size",
                (),
                f"the graph is empty: {_limit(n, p)}, and no pair stands out from that. The "
                "variables are independent, or their edges need more rows to show",
            )
            return
        yield Finding("empty_graph", (), f"the graph is empty: {reason}")
    elif is_chosen and n > 2:
        # A lone edge of correlation r gains -2 log(1 - r^2), less what the ridge takes.
        unexplained = np.exp(-penalty.l0 * (1 + penalty.l2 / 2) / 2)
        expected = p * (p - 1) / 2 * betainc((n - 2) / 2, 0.5, unexplained)
        # Beyond its price, an edge of noise gains about 2 on the scale of a chi-squared statistic.
        gain = (graph._record.empty_objective - graph.objective) * (1 + penalty.l2 / 2) * n / 2
        if graph.n_edges > 2 * expected + 3 or gain > 8 * min(expected, graph.n_edges) + 10:
            return
        strengths = abs(graph.edges()["partial_correlation"])
        if (strengths > _noise_level(n, p, 0.01)).sum() <= graph.n_edges // 20:
            yield Finding(
                "sample_size",
                (),
                f"at this penalty, pure noise would give about as many edges as the graph has "
                f"({graph.n_edges}), and as strong: {_limit(n, p)}. Only more rows can tell "
                "whether any is real",
            )
