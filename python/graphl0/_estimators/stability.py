"""`edge_stability`: how much of a graph survives resampling."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning

from graphl0 import _export
from graphl0._arrays import Floats
from graphl0._checks import as_choice, as_float, wrong_type
from graphl0._estimators.base import GraphEstimator, as_count, with_precision
from graphl0._estimators.folds import Fold, Samples
from graphl0._estimators.memory import bytes_of_fold
from graphl0._estimators.refit import refit
from graphl0._estimators.run import Run
from graphl0._estimators.samples import Indices
from graphl0._estimators.single import GraphL0
from graphl0._estimators.tuned import as_generator, as_workers
from graphl0._estimators.warn import warn
from graphl0._names import Names
from graphl0._prior import Prior
from graphl0._solver import Interrupted

if TYPE_CHECKING:
    import pandas

_MATRICES = ("partial_correlations", "frequency", "lower", "upper")


@dataclass(frozen=True, eq=False)
class EdgeStability:
    """What `edge_stability` found. Each matrix is dense and symmetric, with a unit diagonal.

    Attributes
    ----------
    partial_correlations : ndarray of shape (n_features, n_features)
        The estimate from all the samples.
    frequency : ndarray of shape (n_features, n_features)
        The share of the resamples in which each pair is an edge.
    lower, upper : ndarray of shape (n_features, n_features)
        Percentiles of each partial correlation, which is zero where the pair is no edge.
    names : tuple or None
    n_resamples : int
        How many were finished.
    confidence : float
        The share of the resamples between `lower` and `upper`.

    Examples
    --------
    >>> import numpy as np, graphl0
    >>> X = np.random.default_rng(0).normal(size=(300, 3)).cumsum(axis=1)
    >>> stability = graphl0.edge_stability(graphl0.GraphL0(), X, n_resamples=20, random_state=0)
    >>> stability.edges()[["source", "target", "frequency"]][:2].tolist()
    [(1, 2, 1.0), (0, 1, 1.0)]
    """

    partial_correlations: Floats = field(repr=False)
    frequency: Floats = field(repr=False)
    lower: Floats = field(repr=False)
    upper: Floats = field(repr=False)
    names: Names | None = field(repr=False)
    n_resamples: int
    confidence: float

    def edges(self) -> NDArray[np.void]:
        """List the pairs that were ever selected, the most frequent first.

        Returns
        -------
        structured array
            With the fields ``source``, ``target``, ``partial_correlation``, ``frequency``,
            ``lower`` and ``upper``.
        """
        rows, columns = np.nonzero(np.triu(self.frequency + abs(self.partial_correlations), 1))
        fields = {name: getattr(self, name)[rows, columns] for name in _MATRICES}
        fields = {"partial_correlation": fields.pop("partial_correlations"), **fields}
        order = np.lexsort((-abs(fields["partial_correlation"]), -fields["frequency"]))
        return _export.pair_table(self.names, len(self.frequency), rows, columns, fields)[order]

    def to_pandas(self, table: str = "edges") -> pandas.DataFrame:
        """Return `edges`, or the matrix that `table` names, as a DataFrame."""
        if as_choice(table, "table", ("edges", *_MATRICES)) == "edges":
            return _export.frame(self.edges())
        return _export.square_frame(getattr(self, table), self.names)


def edge_stability(
    estimator: GraphEstimator,
    X: Any,
    n_resamples: int = 100,
    *,
    confidence: float = 0.95,
    random_state: Any = None,
    n_jobs: int | None = None,
) -> EdgeStability:
    """Refit a graph on bootstrap resamples of the rows.

    Parameters
    ----------
    estimator : GraphL0 or GraphL0CV
        It is not changed. A `GraphL0CV` chooses its penalty once, from all of `X`, since a
        resample's repeated rows would leak between folds. Nothing is certified, and the
        estimator's `time_limit` covers the whole call.
    X : array-like or DataFrame of shape (n_samples, n_features)
    n_resamples : int
    confidence : float
        The share of the resamples that each interval spans. It shows how much the estimate
        varies; after selection, it is no test that an edge exists.
    random_state : int, Generator, RandomState or None
    n_jobs : int, optional
        How many resamples joblib runs at once, as in `GraphL0CV`. The result is the same.

    Returns
    -------
    EdgeStability

    Raises
    ------
    Interrupted
        On Ctrl-C. Its `result` is the `EdgeStability` of the finished resamples, if any.

    Examples
    --------
    >>> import numpy as np, graphl0
    >>> X = np.random.default_rng(0).normal(size=(300, 3)).cumsum(axis=1)
    >>> stability = graphl0.edge_stability(graphl0.GraphL0(), X, n_resamples=20, random_state=0)
    >>> float(stability.frequency[0, 1]), bool(stability.lower[0, 1] > 0.4)
    (1.0, True)
    """
    if not isinstance(estimator, GraphEstimator):
        wrong_type("estimator", "a graphl0.GraphL0 or graphl0.GraphL0CV", estimator)
    if not 0 < as_float(confidence, "confidence") < 1:
        raise ValueError(f"confidence must be between 0 and 1, but is {confidence}")
    seeds = as_generator(random_state).integers(2**63, size=as_count(n_resamples, "n_resamples", 1))
    workers = as_workers(n_jobs)
    whole = type(estimator)(**{**estimator.get_params(deep=False), "certify": False})
    run = Run(whole._limits())
    draws: list[tuple[Indices, Floats]] = []
    with run.going():
        task = whole._read_samples(X, run.limits, extra_squares=len(_MATRICES) + 2)
        whole._finish(task, run)
        fixed = _fixed_rule(whole)
        samples = task.samples
        assert samples is not None
        # A resample is refitted too, which takes about three times a fold's memory.
        capacity = 1 + int(task.spare_bytes / 3 / bytes_of_fold(*samples.values.shape))
        work = functools.partial(_edges_of, samples, task.problem.prior, fixed)
        with run.part(1.0) as part:
            for draw in part.map(work, seeds.tolist(), min(workers, capacity)):
                draws += [] if draw is None else [draw]
                part.announce(f"{len(draws)} of {len(seeds)} resamples")
    stability = _summary(whole, draws, float(confidence)) if draws else None
    if run.saw_ctrl_c:
        raise Interrupted(stability)
    if stability is None:
        raise TimeoutError("time_limit ended the run before any resample was fitted; raise it")
    if len(draws) < len(seeds):
        warn(f"time_limit allowed {len(draws)} of the {len(seeds)} resamples", ConvergenceWarning)
    return stability


def _fixed_rule(whole: GraphEstimator) -> GraphL0:
    """Return an unfitted estimator that sets the penalty of a resample."""
    if isinstance(whole, GraphL0):
        return GraphL0(whole.l0, whole.l2, n_edges=whole.n_edges, ebic_gamma=whole.ebic_gamma)
    return GraphL0(whole.l0_, whole.l2_)


def _edges_of(
    samples: Samples, prior: Prior, estimator: GraphL0, seed: int, run: Run
) -> tuple[Indices, Floats] | None:
    """Return a resample's pairs and their partial correlations, or None if it was cut short."""
    if run.is_over():
        return None
    rows = np.flatnonzero(samples.usable)
    fold = Fold(samples, np.random.default_rng(seed).choice(rows, len(rows)), prior)
    problem = fold.prepare()
    if problem is None:
        return np.empty(0, np.intp), np.empty(0)
    result = estimator._fit_problem(problem, run)
    graph = with_precision(result, refit(problem, result, run).precision)
    if run.saw_ctrl_c:
        raise KeyboardInterrupt
    return None if run.was_cut_short else fold.pair_keys(graph.partial_correlations)


def _summary(
    whole: GraphEstimator, draws: list[tuple[Indices, Floats]], confidence: float
) -> EdgeStability:
    p = whole.n_features_in_
    keys = np.unique(np.concatenate([pairs for pairs, _ in draws]))
    values = np.zeros((len(draws), len(keys)))
    for row, (pairs, correlations) in zip(values, draws, strict=True):
        row[np.searchsorted(keys, pairs)] = correlations
    i, j = np.divmod(keys, p)

    def square(entries: Floats) -> Floats:
        matrix = np.eye(p)
        matrix[i, j] = matrix[j, i] = entries
        return matrix

    lower, upper = np.quantile(values, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0)
    return EdgeStability(
        whole.partial_correlations_,
        square((values != 0).mean(axis=0)),
        square(lower),
        square(upper),
        whole.result_.names,
        len(draws),
        confidence,
    )
