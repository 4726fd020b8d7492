"""The penalties to try, drawn from the data.

An edge is kept about when its chi-squared statistic, n times its squared partial correlation,
is above a level. With no ridge that level is ``n * l0 / 2``, and a ridge multiplies it by about
``1 + l2 / 2``. Grids are laid out in levels, which mean the same at every n and l2.
"""

import math

import numpy as np

from graphl0._estimators.problem import Problem

_SIGNIFICANT_LEVEL = 3.84  # At 5%.
_LOWEST_LEVEL = 0.45  # The median of pure noise.
_STEP = 0.8
_LARGEST_L2 = 2.0


def l0_at(level: float, l2: float, problem: Problem) -> float:
    """Return the `l0` that keeps edges above a level."""
    return 2 * level / problem.data.n_samples / (1 + l2 / problem.l2_unit / 2)


def ebic_level(gamma: float, problem: Problem) -> float:
    """Return what the extended BIC charges for an edge."""
    return math.log(problem.data.n_samples) + 4 * gamma * math.log(problem.data.n_variables)


def significant_l0(l2: float, problem: Problem) -> float:
    """Return the `l0` that keeps out all but 5% of the pairs that are only noise."""
    return l0_at(_SIGNIFICANT_LEVEL / _typical_weight(problem), l2, problem)


def default_l2(problem: Problem) -> float:
    """Return the ridge that a standard normal prior on the entries amounts to."""
    return 2 / problem.data.n_samples * problem.l2_unit


def l2_values(count: int, problem: Problem) -> list[float]:
    """Return ridges from one that does next to nothing, to one that halves a weak edge."""
    if count == 1:
        return [default_l2(problem)]
    ends = default_l2(problem) / 4, _LARGEST_L2 * problem.l2_unit
    return [float(l2) for l2 in np.geomspace(*ends, count)]


def levels(count: int, problem: Problem) -> list[float]:
    """Return falling levels, from the empty graph to about where noise begins to enter."""
    p, typical = problem.data.n_variables, _typical_weight(problem)
    # Folds differ from the whole, so start well above its strongest pair and above any noise.
    top = 1.5 * max(_strongest_level(problem) * typical, 4 * math.log(p), 8)
    bottom = max(_SIGNIFICANT_LEVEL / _STEP, 1.5 * math.log(p))
    # Even in the logarithm's logarithm: closest at the low end, where graphs change fastest.
    spaced = np.exp(np.geomspace(math.log(top), math.log(bottom), count))
    return [float(level) / typical for level in spaced]


def further_levels(last: float, l2: float, problem: Problem) -> list[float]:
    """Return the levels below `last` that a search may go on to.

    A heavy ridge makes a false edge nearly harmless to prediction, so a criterion would add them
    without end. So the floor rises with the ridge, up to where a lone edge is just significant.
    """
    ends = _LOWEST_LEVEL, _SIGNIFICANT_LEVEL
    floor = float(np.interp(l2 / problem.l2_unit, (0, _LARGEST_L2), ends)) / _typical_weight(
        problem
    )
    steps = max(1, round(math.log(floor / last) / math.log(_STEP)))
    return [float(level) for level in np.geomspace(last, floor, steps + 1)[1:]]


def _typical_weight(problem: Problem) -> float:
    weights = problem.prior.l0_weights
    priced = np.empty(0) if weights is None else weights[np.triu(weights > 0, 1)]
    return float(np.median(priced)) if priced.size else 1.0


def _strongest_level(problem: Problem) -> float:
    """Return the level above which no lone edge pays for itself."""
    weights, strongest = problem.prior.l0_weights, 0.0
    for j, row in enumerate(problem.correlation):
        gains = -np.log(np.maximum(1 - row[:j] ** 2, 1e-6))
        if weights is not None:
            priced = weights[j, :j] > 0
            gains = gains[priced] / weights[j, :j][priced]
        strongest = max(strongest, gains.max(initial=0))
    return problem.data.n_samples * strongest
