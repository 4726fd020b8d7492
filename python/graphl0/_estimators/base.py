"""What `GraphL0` and `GraphL0CV` share: input, the last steps of a fit, and the fitted model."""

from __future__ import annotations

import abc
import dataclasses
import math
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
import scipy.linalg
import scipy.sparse
from numpy.typing import NDArray
from sklearn.covariance import EmpiricalCovariance
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted, validate_data

from graphl0 import _export
from graphl0._arrays import Floats, Table, as_square_table, is_pandas_frame
from graphl0._checks import as_bool, as_choice, as_float, as_int, wrong_type
from graphl0._config import FitConfig, SolveConfig
from graphl0._estimators.correlation import CORRELATIONS, LEAST_OVERLAP, overlap
from graphl0._estimators.covariance import as_correlation
from graphl0._estimators.folds import Samples
from graphl0._estimators.memory import require_room
from graphl0._estimators.problem import Problem, Recipe, kept_after_ctrl_c
from graphl0._estimators.refit import refit
from graphl0._estimators.run import Run
from graphl0._estimators.samples import (
    label,
    read_numbers,
    require_finite,
    usable_rows,
)
from graphl0._estimators.warn import warn
from graphl0._names import matching_order
from graphl0._result import Result
from graphl0._solver import Interrupted, solve
from graphl0._watch import ShowProgress

if TYPE_CHECKING:
    import networkx
    import pandas

_Self = TypeVar("_Self", bound="GraphEstimator")

_BIG_M = re.compile(r" and no (fixed )?big_m| or a big_m")  # Which only the solver takes.
_TIME_FOR_THE_CERTIFICATE = 0.9


class Task(NamedTuple):
    """What a fit was given. A covariance matrix has no `samples`."""

    problem: Problem
    spare_bytes: float
    samples: Samples | None = None
    y: Any = None
    groups: Any = None


def as_non_negative(value: object, argument: str) -> float:
    """Return a finite number that is not negative."""
    number = as_float(value, argument)
    if not 0 <= number < math.inf:
        raise ValueError(f"{argument} must be finite and not negative, but is {number}")
    return number


def as_count(value: object, argument: str, least: int) -> int:
    """Return a whole number of at least `least`."""
    count = as_int(value, argument)
    if count < least:
        raise ValueError(f"{argument} must be at least {least}, but is {count}")
    return count


def with_precision(result: Result, precision: scipy.sparse.csr_array) -> Result:
    """Return a view of other values on a result's graph, for its tables and exports alone."""
    precision.sort_indices()
    compressed = precision.indptr.astype(np.int32), precision.indices.astype(np.int32)
    record = result._record._replace(precision=(*compressed, precision.data))
    return Result(record, result._variables, result._prior)


class GraphEstimator(EmpiricalCovariance, abc.ABC):  # type: ignore[misc]
    """A covariance estimator with a sparse graph. Subclasses say how to find the graph."""

    store_precision = True

    certify: bool | SolveConfig
    forced: Any
    forbidden: Any
    l0_weights: Any
    standardize: bool
    assume_centered: bool
    correlation: str
    missing: str
    threads: int | None
    time_limit: float | None
    memory_limit: int | None
    progress: ShowProgress

    @abc.abstractmethod
    def _find_graph(self, task: Task, run: Run) -> Result:
        """Choose the penalty and fit it."""

    def fit_covariance(self: _Self, S: Any, n_samples: int) -> _Self:
        """Fit a covariance or correlation matrix.

        Parameters
        ----------
        S : array-like or DataFrame of shape (n_features, n_features)
            Symmetric but for rounding. An indefinite matrix is repaired, with a warning.
            `correlation` and `missing` do not apply, and `location_` is zero.
        n_samples : int
            The number of samples behind `S`.

        Examples
        --------
        >>> import graphl0
        >>> S = [[1.0, 0.6, 0.36], [0.6, 1.0, 0.6], [0.36, 0.6, 1.0]]
        >>> graphl0.GraphL0().fit_covariance(S, n_samples=200).result_.n_edges
        2
        """

        def prepare(limits: FitConfig) -> Task:
            count = as_count(n_samples, "n_samples", 2)
            table = as_square_table(S, "S")
            spare = require_room(0, len(table.values), True, limits.memory_limit)
            problem = Problem.from_correlation(
                *as_correlation(table), count, table.names, self._recipe().standardize
            )
            return Task(self._checked(problem), spare)

        return self._fit(prepare)

    def _recipe(self) -> Recipe:
        as_choice(self.missing, "missing", ("raise", "pairwise", "drop"))
        return Recipe(
            as_choice(self.correlation, "correlation", CORRELATIONS),
            not as_bool(self.assume_centered, "assume_centered"),
            as_bool(self.standardize, "standardize"),
        )

    def _limits(self) -> FitConfig:
        return FitConfig(
            threads=self.threads,
            time_limit=self.time_limit,
            memory_limit=self.memory_limit,
            progress=self.progress,
        )

    def _read_samples(self, X: Any, limits: FitConfig, extra_squares: int = 0) -> Task:
        recipe = self._recipe()
        table = read_numbers(X)
        require_finite(table, self.missing)
        values, names = table
        has_gaps = self.missing == "pairwise" and bool(np.isnan(values).any())
        may_repair = has_gaps or recipe.correlation != "pearson"
        n_rows, p = values.shape
        spare = require_room(n_rows, p, may_repair, limits.memory_limit, extra_squares)
        usable = usable_rows(table, self.missing)
        if has_gaps and (rare := np.argwhere(np.triu(overlap(values) < LEAST_OVERLAP, 1))).size:
            raise ValueError(
                f"{label(rare[0], names)} of X are observed together in fewer than "
                f"{LEAST_OVERLAP} rows, so their correlation is unknown; drop one of them"
            )
        problem = Problem.from_samples(
            table if usable.all() else Table(values[usable], names), recipe
        )
        return Task(self._checked(problem), spare, Samples(values, usable, recipe))

    def _checked(self, problem: Problem) -> Problem:
        problem.set_prior(self.forced, self.forbidden, self.l0_weights)
        for complaint in problem.complaints():
            warn(complaint)
        return problem

    def _fit(self: _Self, prepare: Callable[[FitConfig], Task]) -> _Self:
        for name in [name for name in vars(self) if name.endswith("_") and name[0] != "_"]:
            delattr(self, name)
        if not isinstance(self.certify, bool | np.bool_ | SolveConfig):
            wrong_type("certify", "True, False or a graphl0.SolveConfig", self.certify)
        run = Run(self._limits())
        try:
            with run.going():
                self._finish(prepare(run.limits), run)
        except ValueError as error:
            if not _BIG_M.search(str(error)):
                raise
            raise ValueError(_BIG_M.sub("", str(error))) from None
        if run.saw_ctrl_c:
            raise Interrupted(self.result_)
        return self

    def _finish(self, task: Task, run: Run) -> None:
        problem = task.problem
        result = self._find_graph(task, run)
        if run.was_cut_short:
            # The solver knows only of its last call, and that our callback stopped it.
            status = "interrupted" if run.saw_ctrl_c else "time_limit"
            result = Result(
                result._record._replace(status=status), result._variables, result._prior
            )
        if self.certify and not run.saw_ctrl_c:
            result = self._certified(problem, result, run)
        model = None
        if not run.saw_ctrl_c:
            with run.part(1.0) as part:
                model = refit(problem, result, part)
        if model is None:
            model = refit(problem, result, run)
        self.result_ = result
        self.l0_, self.l2_ = result.penalty.l0, result.penalty.l2
        self.n_iter_ = result.stats.sweeps
        self.location_ = result.location
        self.covariance_ = model.covariance
        self.precision_ = model.precision.toarray()
        self.n_features_in_ = problem.data.n_variables
        if result.names and all(isinstance(name, str) for name in result.names):
            self.feature_names_in_ = np.array(result.names, dtype=object)
        if run.was_cut_short and not run.saw_ctrl_c:
            warn(
                f"time_limit={self.time_limit:g} ended the fit early. The estimate is valid and "
                "the best so far; raise time_limit for a better one",
                ConvergenceWarning,
            )

    def _certified(self, problem: Problem, result: Result, run: Run) -> Result:
        config = self.certify if isinstance(self.certify, SolveConfig) else SolveConfig()
        seconds = _TIME_FOR_THE_CERTIFICATE * run.seconds_left
        if config.time_limit is not None:
            seconds = min(seconds, config.time_limit)
        config = dataclasses.replace(
            config,
            time_limit=None if seconds == math.inf else seconds,
            threads=config.threads or run.threads,
            memory_limit=config.memory_limit or run.limits.memory_limit,
            progress=run.limits.progress if config.progress == "auto" else config.progress,
        )
        run.announce("certifying")
        try:
            return solve(problem.data, result.penalty, config=config, warm_start=result)
        except Interrupted as stop:
            return kept_after_ctrl_c(stop, run)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "precision_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing != "raise"
        return tags

    def score(self, X_test: Any, y: Any = None) -> float:
        """Return the mean Gaussian log-likelihood of the rows of `X_test`.

        Unless ``missing="raise"``, a row with missing values is scored on its observed ones.

        Examples
        --------
        >>> import numpy as np, graphl0
        >>> X = np.random.default_rng(0).normal(size=(1000, 4)).cumsum(axis=1)
        >>> round(graphl0.GraphL0().fit(X[:500]).score(X[500:]), 1)
        -5.7
        """
        distances, constants = self._log_density_terms(X_test)
        whole = 2 * np.log(np.diag(scipy.linalg.cholesky(self.precision_))).sum()
        return float(whole - np.mean(distances + constants)) / 2

    def mahalanobis(self, X: Any) -> Floats:
        """Return each row's squared Mahalanobis distance from `location_`.

        Examples
        --------
        >>> import graphl0
        >>> model = graphl0.GraphL0().fit_covariance([[4, 0], [0, 1]], n_samples=50)
        >>> model.mahalanobis([[2, 0], [0, 3]])
        array([1., 9.])
        """
        return self._log_density_terms(X)[0]

    def _read_new_rows(self, X: Any) -> Floats:
        """Return rows to score, with their columns as they were fitted."""
        check_is_fitted(self)
        table = values, names = read_numbers(X)
        has_text_labels = is_pandas_frame(X) and X.columns.inferred_type == "string"
        if hasattr(self, "feature_names_in_") and has_text_labels:
            validate_data(self, X, reset=False, skip_check_array=True)
        elif names is None or not hasattr(self, "feature_names_in_"):
            validate_data(self, values, reset=False, skip_check_array=True)
        require_finite(table, self.missing)
        # scikit-learn ignores other labels, such as numbers, dates and tuples.
        order = matching_order(names, self.result_.names, "X")
        values = values if order is None else values[:, order]
        if values.shape[1] != self.n_features_in_:
            raise ValueError(
                f"X has {values.shape[1]} columns, but {self.n_features_in_} were fitted"
            )
        return values

    def _log_density_terms(self, X: Any) -> tuple[Floats, Floats]:
        """Split -2 log density + log det precision into each row's distance and a constant."""
        values = self._read_new_rows(X)
        absent = np.isnan(values)
        deviations = np.where(absent, 0, values - self.location_)
        pulls = deviations @ self.precision_
        distances = np.einsum("ij,ij->i", pulls, deviations)
        constants = (~absent).sum(axis=1) * math.log(2 * math.pi)
        for row in np.flatnonzero(absent.any(axis=1)):
            # The observed entries' precision is the Schur complement of the missing ones'.
            gaps = absent[row]
            root = scipy.linalg.cholesky(self.precision_[np.ix_(gaps, gaps)], lower=True)
            explained = scipy.linalg.solve_triangular(root, pulls[row, gaps], lower=True)
            distances[row] -= explained @ explained
            constants[row] += 2 * np.log(np.diag(root)).sum()
        return distances, constants

    def _graph(self) -> Result:
        check_is_fitted(self)
        return with_precision(self.result_, scipy.sparse.csr_array(self.precision_))

    @property
    def partial_correlations_(self) -> Floats:
        """The partial correlations of `precision_`: dense, with a unit diagonal."""
        return self._graph().partial_correlations.toarray()

    def edges(self) -> NDArray[np.void]:
        """List the edges of `precision_`, strongest first, as `Result.edges` does."""
        return self._graph().edges()

    def to_pandas(self, table: str = "edges") -> pandas.DataFrame:
        """Return a DataFrame, with the variables' names.

        Parameters
        ----------
        table : {"edges", "partial_correlations", "precision", "covariance"}
            The list of edges, or a square matrix.

        Examples
        --------
        >>> import graphl0, pandas as pd
        >>> S = pd.DataFrame([[1.0, 0.5], [0.5, 1.0]], columns=["dose", "effect"])
        >>> graphl0.GraphL0().fit_covariance(S, n_samples=1000).to_pandas().round(2)
          source  target  partial_correlation
        0   dose  effect                  0.5
        """
        graph = self._graph()
        if as_choice(table, "table", (*_export.TABLES, "covariance")) == "covariance":
            return _export.square_frame(self.covariance_, graph.names)
        return graph.to_pandas(table)

    def to_networkx(self) -> networkx.Graph[Any]:
        """Return the graph of `precision_`, as `Result.to_networkx` does."""
        return self._graph().to_networkx()
