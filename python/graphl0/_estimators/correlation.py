"""Correlation matrices from ranks, and from rows with missing values (NaN).

Each estimates the correlation of the Gaussian variables behind the data. A pair with nothing to
estimate it from gets zero.
"""

import itertools

import numpy as np
import scipy.special
import scipy.stats

from graphl0._arrays import Floats

CORRELATIONS = ("pearson", "spearman", "kendall", "nonparanormal")
LEAST_OVERLAP = 3
"""Two rows always correlate perfectly."""


def centered(values: Floats, center: bool) -> tuple[Floats, Floats]:
    """Return the columns less their means, and the means; or as they are, and zeros."""
    if not center:
        return values, np.zeros(values.shape[1])
    rough = np.nanmean(values, axis=0)
    deviations = values - rough
    rest = np.nanmean(deviations, axis=0)  # What rounding left of a large offset.
    return deviations - rest, rough + rest


def root_mean_square(values: Floats) -> Floats:
    """Return it for each column, over the observed values."""
    return np.asarray(np.sqrt(np.nanmean(values**2, axis=0)))


def overlap(values: Floats) -> Floats:
    """Count the rows in which each pair of columns is observed."""
    observed = (~np.isnan(values)).astype(float)
    return np.asarray(observed.T @ observed)


def ranks(values: Floats) -> Floats:
    """Rank each column's observed values from 1. Ties share their mean rank."""
    return np.asarray(scipy.stats.rankdata(values, axis=0, nan_policy="omit"), dtype=float)


def normal_scores(values: Floats) -> Floats:
    """Give each column a standard normal margin, by van der Waerden's scores."""
    return np.asarray(scipy.special.ndtri(ranks(values) / ((~np.isnan(values)).sum(axis=0) + 1)))


def correlate(values: Floats, method: str, center: bool) -> Floats:
    """Return an exactly symmetric matrix with a unit diagonal, which may be indefinite."""
    if method == "pearson":
        matrix = _pearson(values, center)
    elif method == "nonparanormal":
        matrix = _pearson(normal_scores(values), True)
    elif method == "spearman":
        matrix = 2 * np.sin(np.pi / 6 * _pearson(ranks(values), True))
    else:
        matrix = np.sin(np.pi / 2 * _kendall(values))
    if np.isnan(values).any():
        matrix[overlap(values) < LEAST_OVERLAP] = 0
    np.fill_diagonal(matrix, 1)
    return matrix


def _pearson(values: Floats, center: bool) -> Floats:
    deviations, _ = centered(values, center)
    scores = deviations / root_mean_square(deviations)
    absent = np.isnan(scores)
    if not absent.any():
        scores /= np.sqrt(len(scores))
        return scores.T @ scores
    scores[absent] = 0
    observed = (~absent).astype(float)
    # Entry (i, j) of each sum is over the rows that have both columns.
    products, squares = scores.T @ scores, (scores**2).T @ observed
    if center:
        sums, counts = scores.T @ observed, np.maximum(overlap(values), 1)
        products -= sums * sums.T / counts
        spread = squares - sums**2 / counts
        squares = np.where(spread > 1e-12 * squares, spread, 0)
    return _cosines(products, squares)


def _cosines(products: Floats, squares: Floats) -> Floats:
    lengths = np.sqrt(squares * squares.T)
    return np.asarray(np.divide(products, lengths, out=np.zeros_like(products), where=lengths > 0))


def _kendall(values: Floats) -> Floats:
    """Return tau-b, by whichever way is cheaper at this shape."""
    n, p = values.shape
    # Rough nanoseconds for each pair of columns.
    by_sorting, by_products = 4e5 + 200 * n, n * n * (0.02 + 1.5 / p)
    return _kendall_by_sorting(values) if by_sorting < by_products else _kendall_by_products(values)


def _kendall_by_sorting(values: Floats) -> Floats:
    tau = np.eye(values.shape[1])
    columns, observed = np.ascontiguousarray(values.T), ~np.isnan(values.T)
    for i, j in itertools.combinations(range(len(tau)), 2):
        both = observed[i] & observed[j]
        if both.sum() >= LEAST_OVERLAP:
            test = scipy.stats.kendalltau(columns[i, both], columns[j, both], method="asymptotic")
            tau[i, j] = tau[j, i] = np.nan_to_num(test.statistic)
    return tau


def _kendall_by_products(values: Floats) -> Floats:
    """Tau-b is the cosine between two columns' signs of differences over all pairs of rows."""
    n, p = values.shape
    # Ranks, signs and one batch's sums of them are all exact in single precision.
    order = np.ascontiguousarray(ranks(values), dtype=np.float32)
    has_gaps = np.isnan(order).any()
    products, squares = np.zeros((p, p)), np.zeros((p, p) if has_gaps else (p, 1))
    lags_at_once = max(1, 4096 // n)
    for first in range(1, n, lags_at_once):
        lags = range(first, min(first + lags_at_once, n))
        signs = np.sign(np.concatenate([order[lag:] - order[:-lag] for lag in lags]))
        if has_gaps:
            absent = np.isnan(signs)
            signs[absent] = 0
            squares += abs(signs).T @ (~absent).astype(np.float32)
        products += signs.T @ signs
    return _cosines(products, squares if has_gaps else np.diag(products)[:, None])
