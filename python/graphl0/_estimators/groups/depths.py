"""Counting noise weakens a shallow sample's edges, which must not pass for a difference."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from graphl0._core.arrays import Floats


def at_equal_depths(
    values: Floats,
    groups: Sequence[NDArray[np.intp]],
    measured_columns: Collection[int],
    random: np.random.Generator,
) -> Floats:
    """Thin the counts at random, until each quantile of the rows' totals is alike in all groups."""
    parts = np.setdiff1d(np.arange(values.shape[1]), list(measured_columns))
    counts = np.nan_to_num(values[:, parts])
    if (counts != counts.round()).any() or counts.max() > 2**53:
        return values
    totals, kept = counts.sum(axis=1), np.ones(len(values))
    for rows in groups:
        ranked = rows[np.argsort(totals[rows], kind="stable")]
        places = (np.arange(len(rows)) + 0.5) / len(rows)
        least = np.min([np.quantile(totals[own], places, method="hazen") for own in groups], axis=0)
        kept[ranked] = np.minimum(least / np.maximum(totals[ranked], 1), 1)
    thinned = values.copy()
    thinned[:, parts] += random.binomial(counts.astype(np.int64), kept[:, None]) - counts
    return thinned
