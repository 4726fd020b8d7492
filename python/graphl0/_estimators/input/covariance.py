"""Reading a covariance matrix that may have been typed or rounded."""

from typing import Any

import numpy as np

from graphl0._core.arrays import Floats, Table
from graphl0._estimators.input.samples import label
from graphl0._model.messages import Message

# Between the two triangles of a correlation matrix that has two decimals.
_ROUNDING = 0.0101
_COARSEST_ROUNDING = 0.05


def as_correlation(table: Table) -> tuple[Floats, Floats]:
    """Return the exactly symmetric correlation matrix and the standard deviations."""
    values, names = table
    if not values.size:
        raise ValueError("S is empty")
    variances = np.diag(values)
    if (bad := np.flatnonzero(~((variances > 0) & np.isfinite(variances)))).size:
        raise ValueError(
            Message("bad_variance", column=label(bad[0], names), value=variances[bad[0]])
        )
    deviation = np.sqrt(variances)
    correlation = values / np.outer(deviation, deviation)
    finite = np.isfinite(correlation)
    if not finite.all():
        _refuse_one_triangle(values)
        raise ValueError(Message("bad_entry", pair=label(_first(~finite), names)))
    uneven = abs(correlation - correlation.T) > _ROUNDING
    if uneven.any():
        step = 1.01 * last_decimal(values) / np.outer(deviation, deviation)
        uneven &= abs(correlation - correlation.T) > np.minimum(step, _COARSEST_ROUNDING)
    if uneven.any():
        _refuse_one_triangle(values)
        i, j = _first(uneven)
        raise ValueError(
            Message(
                "asymmetric", pair=label((i, j), names), first=values[i, j], second=values[j, i]
            )
        )
    correlation = (correlation + correlation.T) / 2
    np.fill_diagonal(correlation, 1)
    return correlation, deviation


def _first(mask: Any) -> tuple[int, int]:
    return divmod(int(np.argmax(mask)), len(mask))


def last_decimal(values: Floats) -> float:
    """Return the step to which all the entries are rounded, or 0 if there is none."""
    for decimals in range(10):
        shifted = values * 10**decimals
        if abs(shifted - shifted.round()).max() < 1e-4:
            return 10.0**-decimals
    return 0.0


def _refuse_one_triangle(values: Floats) -> None:
    filled = (values != 0) & ~np.isnan(values)
    has_upper, has_lower = np.triu(filled, 1).any(), np.tril(filled, -1).any()
    if has_upper != has_lower:
        empty, full, offset = ("lower", "triu", 1) if has_upper else ("upper", "tril", -1)
        raise ValueError(Message("one_triangle", empty=empty, full=full, offset=offset))
