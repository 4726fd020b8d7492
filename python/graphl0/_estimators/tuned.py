"""`GraphL0CV`: the estimator that chooses its own penalty."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from typing import Any

import joblib
import numpy as np
from sklearn.model_selection import check_cv

from graphl0._checks import as_choice, as_int, wrong_type
from graphl0._config import SolveConfig
from graphl0._estimators import grid
from graphl0._estimators.base import GraphEstimator, Task, as_count, as_non_negative
from graphl0._estimators.criteria import Criterion, CrossValidation, Ebic, Room, Stars
from graphl0._estimators.folds import Samples
from graphl0._estimators.run import Run
from graphl0._estimators.samples import Indices
from graphl0._estimators.selection import search, warn_if_at_an_end
from graphl0._estimators.warn import warn
from graphl0._result import Result
from graphl0._watch import ShowProgress

_L2_COUNTS = {"cv": 5, "ebic": 1, "stars": 1}


class GraphL0CV(GraphEstimator):
    """A sparse Gaussian graphical model that chooses its own penalty.

    It can stand in for scikit-learn's ``GraphicalLassoCV``. The fitted model is that of
    ``GraphL0(l0_, l2_)``.

    Parameters
    ----------
    l0s : int or sequence of float
        A number of values to draw from the data for each `l2`, from the empty graph down; more
        are added while the last is the best. Or the values themselves.
    l2s : int or sequence of float, optional
        A number of ridge penalties to draw from the data, or the values themselves. The default
        is five for cross-validation, and one for the other criteria.
    criterion : {"cv", "ebic", "stars"}
        Cross-validation picks the graph that predicts best. The extended BIC picks fewer and
        surer edges. StARS picks the densest graph on which subsamples agree.
    cv : int, splitter or iterable of (train, test)
        As in scikit-learn. ``PredefinedSplit`` gives a fixed validation set.
    ebic_gamma : float
        The larger it is, the sparser the graph; 0 is the ordinary BIC.
    stars_threshold : float
        The most instability that StARS allows.
    n_subsamples : int
        How many subsamples StARS draws.
    random_state : int, Generator, RandomState or None
        For those subsamples.
    n_jobs : int, optional
        How many folds joblib runs at once. They share `threads`, and the result is the same.
        They run on threads, or on the back end that ``joblib.parallel_config`` names.
    certify, forced, forbidden, l0_weights, standardize, assume_centered, correlation, missing
        As in `GraphL0`. Only the chosen penalty is certified.
    threads, time_limit, memory_limit, progress
        As in `GraphL0`.

    Attributes
    ----------
    cv_results_ : dict of ndarray
        One entry for each penalty tried, which ``pandas.DataFrame`` accepts: ``l0``, ``l2`` and
        ``n_edges`` (the mean over folds); then ``mean_test_score``, ``std_test_score`` and
        ``split0_test_score`` and so on, or ``ebic``, or ``instability``.
    best_index_ : int or None
        The chosen entry of `cv_results_`; None if the run ended before any was finished.
    precision_, covariance_, partial_correlations_, location_, result_, l0_, l2_
        As in `GraphL0`, with its other attributes.

    Examples
    --------
    >>> import graphl0
    >>> from graphl0 import datasets, metrics
    >>> X, truth = datasets.make_banded(500, 20, degree=2, condition_number=10, random_state=0)
    >>> model = graphl0.GraphL0CV().fit(X)
    >>> metrics.mcc(model.precision_, truth) > 0.9
    True
    """

    def __init__(
        self,
        l0s: int | Iterable[float] = 10,
        l2s: int | Iterable[float] | None = None,
        *,
        criterion: str = "cv",
        cv: Any = 5,
        ebic_gamma: float = 0.5,
        stars_threshold: float = 0.05,
        n_subsamples: int = 20,
        random_state: Any = 0,
        certify: bool | SolveConfig = False,
        n_jobs: int | None = None,
        forced: Any = None,
        forbidden: Any = None,
        l0_weights: Any = None,
        standardize: bool = True,
        assume_centered: bool = False,
        correlation: str = "pearson",
        missing: str = "raise",
        threads: int | None = None,
        time_limit: float | None = None,
        memory_limit: int | None = None,
        progress: ShowProgress = "auto",
    ) -> None:
        self.l0s = l0s
        self.l2s = l2s
        self.criterion = criterion
        self.cv = cv
        self.ebic_gamma = ebic_gamma
        self.stars_threshold = stars_threshold
        self.n_subsamples = n_subsamples
        self.random_state = random_state
        self.certify = certify
        self.n_jobs = n_jobs
        self.forced = forced
        self.forbidden = forbidden
        self.l0_weights = l0_weights
        self.standardize = standardize
        self.assume_centered = assume_centered
        self.correlation = correlation
        self.missing = missing
        self.threads = threads
        self.time_limit = time_limit
        self.memory_limit = memory_limit
        self.progress = progress

    def fit(self, X: Any, y: Any = None, groups: Any = None) -> GraphL0CV:
        """Choose a penalty for a table of samples, and fit it.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
        y, groups : array-like of shape (n_samples,), optional
            Only for a splitter that needs them, such as ``GroupKFold``.

        Raises
        ------
        Interrupted
            On Ctrl-C, once the estimator holds the best of the penalties that were finished.
        """
        return self._fit(lambda limits: self._read_samples(X, limits)._replace(y=y, groups=groups))

    def _find_graph(self, task: Task, run: Run) -> Result:
        problem = task.problem
        name = as_choice(self.criterion, "criterion", _L2_COUNTS)
        if task.samples is None and name != "ebic":
            warn(
                f"criterion={name!r} needs samples, so the penalty for a covariance matrix is "
                "chosen by the extended BIC; set criterion='ebic' to say so"
            )
            name = "ebic"
        l0s = _as_axis(self.l0s, "l0s", 2)
        l2s = _L2_COUNTS[name] if self.l2s is None else _as_axis(self.l2s, "l2s", 1)
        gamma = as_non_negative(self.ebic_gamma, "ebic_gamma")
        criterion = self._criterion(name, task, gamma, isinstance(l0s, int))
        ridges = grid.l2_values(l2s, problem) if isinstance(l2s, int) else l2s
        chains = search(criterion, l0s, ridges, run)
        points = [point for chain in chains for point in chain]
        self.cv_results_ = {
            key: np.array([getattr(point, key) for point in points], dtype=float)
            for key in ("l0", "l2", "n_edges")
        }
        self.best_index_: int | None = None
        if points:
            best = criterion.best(chains)
            l0, l2 = best.l0, best.l2
            self.cv_results_.update(criterion.columns(points))
            self.best_index_ = points.index(best)
            if not run.was_cut_short:
                warn_if_at_an_end(
                    problem, chains, best, isinstance(l0s, list), isinstance(l2s, list)
                )
        else:
            l2 = grid.default_l2(problem)
            l0 = grid.l0_at(grid.ebic_level(gamma, problem), l2, problem)
        run.announce("fitting the chosen penalty")
        return problem.fit(problem.penalty(l0, l2), run)

    def _criterion(self, name: str, task: Task, gamma: float, has_own_grid: bool) -> Criterion:
        room = Room(as_workers(self.n_jobs), task.spare_bytes)
        if name == "ebic" or task.samples is None:
            return Ebic(task.problem, gamma)
        if name == "cv":
            splits = self._splits(task, task.samples)
            return CrossValidation(task.problem, task.samples, splits, room, has_own_grid)
        threshold = as_non_negative(self.stars_threshold, "stars_threshold")
        if threshold >= 0.5:
            raise ValueError(f"stars_threshold must be below 0.5, but is {threshold}")
        count = as_count(self.n_subsamples, "n_subsamples", 2)
        random = as_generator(self.random_state)
        return Stars(task.problem, task.samples, room, threshold, count, random)

    def _splits(self, task: Task, samples: Samples) -> list[tuple[Indices, Indices]]:
        """Split the rows as the user numbers them, and then leave out the unusable ones."""
        rows, usable = np.arange(len(samples.values)), samples.usable
        labels = task.y, task.groups
        if self.cv is None or isinstance(self.cv, numbers.Integral):
            rows, labels = rows[usable], (None, None)
            if len(rows) < (folds := check_cv(self.cv).get_n_splits()):
                raise ValueError(
                    f"{len(rows)} usable rows are too few to cross-validate in {folds} folds; "
                    "give more samples, or use criterion='ebic'"
                )
        splits = []
        for sides in check_cv(self.cv).split(samples.values[rows], *labels):
            train, test = (rows[side][usable[rows[side]]] for side in sides)
            if len(train) >= 2 and len(test) >= 1:
                splits.append((train, test))
        if not splits:
            raise ValueError(
                "cv gives no split with at least 2 rows to fit and 1 to score; give more samples "
                "or another cv, or use criterion='ebic'"
            )
        return splits


def as_workers(n_jobs: object) -> int:
    """Return the number of workers that joblib means by `n_jobs`."""
    if n_jobs is None:
        return int(joblib.effective_n_jobs(None))
    backend, _ = joblib.parallel.get_active_backend(prefer="threads")
    count = as_int(n_jobs, "n_jobs")
    return 1 if count == 1 else int(backend.effective_n_jobs(count))


def as_generator(random_state: Any) -> np.random.Generator:
    """Return a generator for a seed in NumPy's style or scikit-learn's."""
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31)
    elif random_state is not None and not isinstance(random_state, np.random.Generator):
        random_state = as_count(random_state, "random_state", 0)
    return np.random.default_rng(random_state)


def _as_axis(values: object, argument: str, least: int) -> int | list[float]:
    if isinstance(values, numbers.Integral):
        return as_count(values, argument, least)
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        wrong_type(argument, "a number of values or a list of them, such as [0.1]", values)
    axis = sorted({as_non_negative(value, f"each value of {argument}") for value in values})
    if not axis:
        raise ValueError(f"{argument} is empty; give it values, or a number of values")
    return axis
