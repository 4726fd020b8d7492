"""Scoring a fold's graphs on the rows that it left out."""

import math
from collections.abc import Sequence

import numpy as np

from graphl0 import _engine
from graphl0._arrays import Floats
from graphl0._estimators.correlation import centered, normal_scores, overlap, root_mean_square
from graphl0._estimators.folds import Fold, Samples
from graphl0._estimators.problem import Problem
from graphl0._estimators.samples import Indices
from graphl0._result import Result


class HeldOut:
    """A table's rows as they are scored. It holds only arrays, so it can go to another process."""

    def __init__(self, problem: Problem, samples: Samples) -> None:
        self._uses_ranks = samples.recipe.correlation != "pearson"
        self._values = samples.values
        if self._uses_ranks:
            # An outlier must no more sway the score than the fit.
            self._values = np.full(samples.values.shape, np.nan)
            scores, _ = centered(normal_scores(samples.values[samples.usable]), True)
            self._values[samples.usable] = scores / root_mean_square(scores)
        has_gaps = np.isnan(samples.values[samples.usable]).any()
        self._correlation = problem.correlation if has_gaps else np.empty((0, 0))
        self._deviation = problem.deviation

    def scores(
        self, rows: Indices, fold: Fold, problem: Problem, results: Sequence[Result]
    ) -> list[float]:
        """Return each result's mean log pseudo-likelihood on some rows."""
        columns = fold.columns
        held_out = np.asfortranarray(self._values[np.ix_(rows, columns)])
        if self._uses_ranks:
            held_out *= problem.deviation
        else:
            held_out -= problem.data.location
        if np.isnan(held_out).any():
            moments = self._pairwise_moments(held_out, columns)
            losses = [_loss_on_moments(result, moments) for result in results]
        else:
            origin = np.zeros(len(columns))
            losses = [
                _engine.validation_loss(result._record.precision, held_out, origin)
                for result in results
            ]
        return [-(loss + len(columns) * math.log(2 * math.pi)) / 2 for loss in losses]

    def _pairwise_moments(self, held_out: Floats, columns: Indices) -> Floats:
        """Return second moments. A pair that no row observes gets the whole table's."""
        counts, filled = overlap(held_out), np.nan_to_num(held_out)
        deviation = self._deviation[columns]
        whole = self._correlation[np.ix_(columns, columns)] * np.outer(deviation, deviation)
        return np.asarray(np.divide(filled.T @ filled, counts, out=whole, where=counts > 0))


def _loss_on_moments(result: Result, moments: Floats) -> float:
    precision = result.precision
    diagonal = precision.diagonal()
    entries = precision.tocoo()
    residual = entries.data * np.asarray(precision @ moments)[entries.row, entries.col]
    return float((residual / diagonal[entries.row]).sum() - np.log(diagonal).sum())
