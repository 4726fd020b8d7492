"""`GraphL0Groups`: several groups' graphs, fitted together."""

from __future__ import annotations

import dataclasses
import math
import os
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from graphl0 import _engine, _export
from graphl0._arrays import Floats, is_pandas_frame, is_sparse
from graphl0._checks import as_choice
from graphl0._config import FitConfig, SolveConfig
from graphl0._estimators.base import forget_fit
from graphl0._estimators.bayes import GraphL0Bayes
from graphl0._groups import labels
from graphl0._groups.result import GroupPenalty, GroupsResult
from graphl0._input.findings import issue
from graphl0._input.graph_checks import judge_graph, too_few_rows
from graphl0._input.prepared import Prepared, Recipe
from graphl0._input.samples import row_labels
from graphl0._nodes import Network, at
from graphl0._prior import NO_PRIOR
from graphl0._progress import Stats, Status
from graphl0._record import Compressed, Record, Variables, as_scipy, compressed
from graphl0._report.intake import intake
from graphl0._report.mixin import Reporting
from graphl0._result import Result
from graphl0._solver import Interrupted
from graphl0._warn import recording, warn
from graphl0._watch import ShowProgress
from graphl0._wording import counted, worded

if TYPE_CHECKING:
    import networkx
    import pandas
    from scipy.sparse import csr_array

_Self = TypeVar("_Self", bound="GraphL0Groups")
_Prepare = Callable[[Recipe, FitConfig], tuple[list[Any], list[Prepared]]]
# The default proof gets about as long as the sampler takes, within these limits.
_ENTRIES_PER_WORK, _LEAST_WORK, _MOST_WORK = 20_000, 0.5, 8.0
_NO_WORK = (0,) * len(dataclasses.fields(Stats))


class Part(NamedTuple):
    """One group's share of a fit. The matrices after `precision` are the posterior's."""

    n_samples: int
    location: Floats
    precision: Compressed
    probability: csr_array[np.float64]
    mean: csr_array[np.float64]
    deviation: csr_array[np.float64]


class GraphL0Groups(Reporting):
    """A sparse Gaussian graphical model for each of several groups, fitted together with no tuning.

    A sampler learns how many edges the groups share and how alike their strengths are, and gives
    every pair a probability in each group. So groups that share everything are pooled, and groups
    that share nothing are left apart. The solver then finds the best graphs at the learned penalty,
    and bounds how much better any others could be.

    Means and variances are each group's own, and never count as a difference. An edge that only
    some graphs have is no proof of a difference either; `compare` tests that.

    Parameters
    ----------
    certify : bool or SolveConfig
        True works on the bound until no graphs can be better by the price of one edge, or it stops
        rising, or a budget of work is spent. A `SolveConfig` sets the tolerances and limits.
    random_state, n_sweeps
        As in `GraphL0Bayes`.
    forced, forbidden, l0_weights
        As in `GraphL0`, for every group.
    correlation, missing, constant
        As in `GraphL0`, within each group. ``"auto"`` makes one choice for all.
    refit, assume_centered, threads, time_limit, memory_limit, progress
        As in `GraphL0`.

    Attributes
    ----------
    groups_ : ndarray of shape (n_groups,)
        The labels: sorted, or in the order of an ordered categorical. Each list has this order.
    n_samples_ : ndarray of shape (n_groups,)
        What each group's rows count for, after gaps, covariates and coarse ratings.
    sparse_precisions_ : list of scipy.sparse.csr_array
        Positive definite: each group's graph, with values that are refitted to its own rows.
    edge_probabilities_ : list of scipy.sparse.csr_array
        Symmetric, with a zero diagonal. Probabilities under 0.001 are left out.
    locations_ : ndarray of shape (n_groups, n_features)
    result_ : GroupsResult
        The solver's ``objective``, ``lower_bound``, ``edge_gap``, ``status`` and ``penalty``.
    correlation_, correlation_reason_, findings_, n_features_in_, feature_names_in_
        As in `GraphL0`. The message of a finding names its group.

    Examples
    --------
    >>> import numpy as np, graphl0
    >>> X = np.random.default_rng(0).normal(size=(600, 4))
    >>> X[:, 1] += X[:, 0]
    >>> X[300:, 3] += X[300:, 2] * 0.6
    >>> model = graphl0.GraphL0Groups().fit(X, ["before"] * 300 + ["after"] * 300)
    >>> model.to_pandas().round(1).iloc[:, :4]
       source  target  partial_correlation_after  partial_correlation_before
    0       0       1                        0.7                         0.7
    1       2       3                        0.5                         0.0
    """

    def __init__(
        self,
        *,
        certify: bool | SolveConfig = True,
        random_state: Any = 0,
        n_sweeps: int = 400,
        refit: bool = True,
        forced: Any = None,
        forbidden: Any = None,
        l0_weights: Any = None,
        assume_centered: bool = False,
        correlation: str = "auto",
        missing: str = "pairwise",
        constant: str = "raise",
        threads: int | None = None,
        time_limit: float | None = None,
        memory_limit: int | None = None,
        progress: ShowProgress = "auto",
    ) -> None:
        self.certify = certify
        self.random_state = random_state
        self.n_sweeps = n_sweeps
        self.refit = refit
        self.forced = forced
        self.forbidden = forbidden
        self.l0_weights = l0_weights
        self.assume_centered = assume_centered
        self.correlation = correlation
        self.missing = missing
        self.constant = constant
        self.threads = threads
        self.time_limit = time_limit
        self.memory_limit = memory_limit
        self.progress = progress

    def fit(self: _Self, X: Any, y: Any, *, covariates: Any = None) -> _Self:
        """Fit a table of samples.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
        y : array-like of shape (n_samples,), or the name of a column of X
            Each row's group. There can be from 2 to 20 groups, of at least 5 rows each.
        covariates : optional
            As in `GraphL0.fit`. Their effect is removed within each group.

        Raises
        ------
        Interrupted
            On Ctrl-C, once the estimator holds what has been found so far.
        """

        def prepare(recipe: Recipe, limits: FitConfig) -> tuple[list[Any], list[Prepared]]:
            grouped = labels.split(X, y, covariates)
            return grouped.labels, labels.prepare(grouped, recipe, limits)

        with recording() as heard:
            self._fit(prepare, covariates, heard)
        return self

    def fit_covariance(self: _Self, S: Any, n_samples: Any) -> _Self:
        """Fit a covariance or correlation matrix for each group.

        Parameters
        ----------
        S : dict or sequence of matrices
            By label, or with the labels 0, 1, 2 and so on. DataFrames are matched by their names.
        n_samples : dict or sequence of int, or int
            The number of samples behind each matrix.

        Examples
        --------
        >>> import graphl0
        >>> S = {"ill": [[1, 0.6], [0.6, 1]], "well": [[1, 0], [0, 1]]}
        >>> model = graphl0.GraphL0Groups(forced=[(0, 1)]).fit_covariance(S, [200, 500])
        >>> model.edges()["partial_correlation_ill"].round(1)
        array([0.6])
        """
        with recording() as heard:
            self._fit(lambda *how: labels.prepare_matrices(S, n_samples, *how), None, heard)
        return self

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.allow_nan = self.missing != "raise"
        tags.input_tags.sparse = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "result_")

    def _group_model(self) -> GraphL0Bayes:
        """Return a model for one group. Unfitted, it checks the options that they all share."""
        return GraphL0Bayes(**{name: getattr(self, name) for name in GraphL0Groups().get_params()})

    def _fit(self, prepare: _Prepare, covariates: Any, heard: list[str]) -> None:
        began = time.perf_counter()
        forget_fit(self)
        if getattr(self.certify, "checkpoint", None) is not None:
            raise ValueError(
                "a checkpoint holds one graph, so it cannot go with groups; leave it out"
            )
        options = self._group_model()
        recipe, limits = options._preparation()
        groups, tables = prepare(recipe._replace(standardize=True), limits)
        self._note_tables(groups, tables)
        self._intake = intake(tables, covariates, heard)

        def engine(_: object, single: Any, __: object, listener: Any) -> _engine.GroupsSelection:
            config = self._joint_config(single, tables)
            return _engine.select_groups([table.native.data for table in tables], config, listener)

        single, _ = options._config(tables[0])
        options._choose_by(single, tables[0])
        selection, saw_ctrl_c = options._run(engine, tables[0], single, None, began)
        parts = [_part_of(*each) for each in zip(selection.groups, tables, strict=True)]
        self._set_models(groups, _result_of(selection, tables[0].variables), parts)
        if saw_ctrl_c:
            raise Interrupted(self.result_)
        self._warn_of_doubts(selection)

    def _joint_config(
        self, single: _engine.SelectConfig, tables: list[Prepared]
    ) -> _engine.GroupsConfig:
        config = _engine.GroupsConfig()
        for name in ("certify", "refit", "time_limit", "threads", "memory_limit"):
            setattr(config, name, getattr(single, name))
        if config.certify is not None and not isinstance(self.certify, SolveConfig):
            entries = len(tables) * len(tables[0].variables.scale) ** 2
            config.certify.work_limit = min(
                max(entries / _ENTRIES_PER_WORK, _LEAST_WORK), _MOST_WORK
            )
        config.seed, config.sweeps = single.posterior.seed, single.posterior.sweeps
        self._group_model()._prior(tables[0].variables).copy_to(config.prior)
        unobserved = [table.narrowed(NO_PRIOR).forbidden for table in tables]
        config.unobserved = [[] if pairs is None else pairs.tolist() for pairs in unobserved]
        return config

    def _note_tables(self, groups: list[Any], tables: list[Prepared]) -> None:
        # The group that needed the most explains the common choice best.
        treatments = [table.treatment(self.correlation) for table in tables]
        telling = max(range(len(tables)), key=lambda k: _oddities(tables[k]))
        self.correlation_, self.correlation_reason_ = treatments[telling]
        self.findings_ = []
        for group, table in zip(groups, tables, strict=True):
            self.findings_ += [found for found in table.findings if found.kind != "row_order"]
            size = table.variables.n_samples, len(table.variables.scale)
            self.findings_ += labels.placed(too_few_rows(*size), group)
        issue(self.findings_)

    def _set_models(self, groups: list[Any], result: GroupsResult, parts: list[Part]) -> None:
        self._models = []
        for part, scale, l0 in zip(parts, result.scales, result.penalty.l0_own, strict=True):
            # A group's own result proves nothing, and only carries its graph.
            record = Record(
                *(part.precision, l0, result.penalty.l2, None, False),
                *(result.objective, -math.inf, result.objective, str(result.status), []),
                _NO_WORK,
            )
            variables = Variables(result.names, part.n_samples, part.location, scale)
            model = self._group_model()
            model._set_model(Result(record, variables, NO_PRIOR), part.precision)
            model.edge_probabilities_ = part.probability
            model._posterior = {"fdr": None, "mean": part.mean, "deviation": part.deviation}
            self._models.append(model)
        self.groups_ = _export.label_array(groups)
        self.n_samples_ = np.array([part.n_samples for part in parts])
        self.locations_ = np.array([part.location for part in parts])
        self.sparse_precisions_ = [model.sparse_precision_ for model in self._models]
        self.edge_probabilities_ = [part.probability for part in parts]
        self.n_features_in_ = self._models[0].n_features_in_
        if hasattr(self._models[0], "feature_names_in_"):
            self.feature_names_in_ = self._models[0].feature_names_in_
        self.result_ = result

    def _warn_of_doubts(self, selection: _engine.GroupsSelection) -> None:
        worst = min((fit.model for fit in selection.groups), key=_soundness)
        self._models[0]._warn_of_limits(_Ending(selection.status, worst))  # type: ignore[arg-type]
        if selection.status != "converged":
            return
        if not selection.chains_agree:
            warn(
                f"the sampler's chains disagree on {selection.disputed_pairs:,} of the groups' "
                "pairs, so some probabilities are unreliable. Near-copies among the variables do "
                "this; merge or drop them" + worded(python=", or raise n_sweeps", command=""),
                ConvergenceWarning,
            )
        if self.n_features_in_ > 1 and not len(self.edges()):
            largest = self._models[int(np.argmax(self.n_samples_))]
            issue(doubts := list(judge_graph(largest._graph(), True, self.findings_)))
            self.findings_ += doubts

    def _fitted_models(self) -> list[GraphL0Bayes]:
        check_is_fitted(self)
        return self._models

    def _networks(self) -> list[Network]:
        members = zip(self._fitted_models(), self.groups_.tolist(), strict=True)
        return [model._networks()[0]._replace(label=label) for model, label in members]

    @property
    def precisions_(self) -> list[Floats]:
        """`sparse_precisions_` as dense arrays, built when first read."""
        return [model.precision_ for model in self._fitted_models()]

    @property
    def covariances_(self) -> list[Floats]:
        """The inverses of `precisions_`."""
        return [model.covariance_ for model in self._fitted_models()]

    @property
    def partial_correlations_(self) -> list[Floats]:
        """Those of `precisions_`: dense, with a unit diagonal."""
        return [model.partial_correlations_ for model in self._fitted_models()]

    def edges(self) -> NDArray[np.void]:
        """List the pairs that are an edge in any group, strongest first.

        Returns
        -------
        structured array
            With the fields ``source`` and ``target``; ``partial_correlation_A`` for each group A,
            which is 0 if its graph lacks the edge; and ``probability_A`` for each.
        """
        graphs = [model._graph().partial_correlations for model in self._fitted_models()]
        strongest = abs(graphs[0])
        for graph in graphs[1:]:
            strongest = strongest.maximum(abs(graph))
        cells = strongest.tocoo()
        upper = np.flatnonzero(cells.row < cells.col)
        order = upper[np.lexsort((cells.col[upper], cells.row[upper], -cells.data[upper]))]
        rows, columns = cells.row[order], cells.col[order]
        kinds = {"partial_correlation": graphs, "probability": self.edge_probabilities_}
        fields = {
            f"{kind}_{group}": at(matrix, rows, columns)
            for kind, matrices in kinds.items()
            for group, matrix in zip(self.groups_.tolist(), matrices, strict=True)
        }
        return _export.pair_table(self.result_.names, self.n_features_in_, rows, columns, fields)

    def to_pandas(self, table: str = "edges") -> pandas.DataFrame:
        """Return a DataFrame, with the variables' names.

        Parameters
        ----------
        table : {"edges", "nodes", "partial_correlations", "precision", "covariance"}
            A list, or the groups' square matrices one below another, so that ``frame.loc[label]``
            is one group's.
        """
        as_choice(table, "table", (*_export.TABLES, "covariance", "nodes"))
        if table in ("edges", "nodes"):
            return _export.frame(getattr(self, table)())
        frames = [model.to_pandas(table) for model in self._fitted_models()]
        concat = _export.optional("pandas", "to_pandas").concat
        return concat(frames, keys=self.groups_.tolist(), names=["group", None])

    def to_networkx(self) -> networkx.Graph[Any]:
        """Return the union of the graphs, with the fields of `edges` on each edge.

        An edge's ``weight`` is the largest size of its partial correlations.
        """
        graph = _export.network(self.edges(), self.result_.names, self.n_features_in_)
        fields = [f"partial_correlation_{group}" for group in self.groups_.tolist()]
        for *_, edge in graph.edges(data=True):
            edge["weight"] = max(abs(edge[field]) for field in fields)
        return graph

    def score(self, X: Any, y: Any) -> float:
        """Return the mean Gaussian log-likelihood of rows, each under the model of its group."""
        models = dict(zip(self.groups_.tolist(), self._fitted_models(), strict=True))
        X, y = labels.take_labels(X, y)
        X = X if is_pandas_frame(X) else np.asarray(X.toarray() if is_sparse(X) else X)
        total = 0.0
        for group, rows in labels.rows_by_label(y, row_labels(X, len(X))).items():
            if group not in models:
                raise ValueError(f"y has the label {group!r}, but the groups are {list(models)}")
            models[group].correlation_ = self.correlation_
            total += len(rows) * models[group].score(
                X.iloc[rows] if is_pandas_frame(X) else X[rows]
            )
        return total / len(X)

    def report(self) -> str:
        """Say how many edges each group has and shares, and what the certificate proves.

        Examples
        --------
        >>> import numpy as np, graphl0
        >>> X = np.random.default_rng(0).normal(size=(600, 4)).cumsum(axis=1)
        >>> print(graphl0.GraphL0Groups().fit(X, np.arange(600) % 2).report().splitlines()[0])
        The 2 groups have 3 edges between them: 3 in every group, and 0 in just one.
        """
        edges, groups = self.edges(), self.groups_.tolist()
        holders = sum(edges[f"partial_correlation_{group}"] != 0 for group in groups)
        everywhere, alone = np.count_nonzero(holders == len(groups)), np.count_nonzero(holders == 1)
        several = f"{len(edges) - everywhere - alone:,} in several, " * (len(groups) > 2)
        lines = [
            f"The {len(groups)} groups have {counted(len(edges), 'edge')} between "
            f"them: {everywhere:,} in every group, {several}and {alone:,} in just one."
        ]
        for group, model, n in zip(groups, self._models, self.n_samples_, strict=True):
            count = len(model.edges())
            lines.append(
                f"Group {group!r}, with {n:,} samples, has {counted(count, 'edge')}, of "
                f"which {model.expected_false_edges_:,.1f} are expected to be false."
            )
        return "\n".join([*lines, str(self.result_)])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted estimator to one ``.npz`` file with no pickle, as `GraphL0.save` does.

        Labels other than text and numbers, such as dates, are saved as their text.
        """
        from graphl0._storage import groups

        groups.save(path, self)

    @classmethod
    def load(cls: type[_Self], path: str | os.PathLike[str]) -> _Self:
        """Read a file that `save` wrote, as `graphl0.load` does."""
        from graphl0._storage import groups

        return groups.load(path, cls)


class _Ending(NamedTuple):
    status: str
    model: _engine.Model


def _soundness(model: _engine.Model) -> tuple[bool, bool, float]:
    return model.status != "memory_limit", model.status != "iteration_limit", model.shrinkage


def _oddities(table: Prepared) -> int:
    return len(table.native.report.irregular_columns) + len(table.native.report.rating_columns)


def _part_of(fit: _engine.GroupFit, table: Prepared) -> Part:
    posterior = (as_scipy(compressed(part)) for part in (fit.probability, fit.mean, fit.deviation))
    variables = table.variables
    return Part(
        variables.n_samples, variables.location, compressed(fit.model.precision), *posterior
    )


def _result_of(selection: _engine.GroupsSelection, variables: Variables) -> GroupsResult:
    found = selection.penalty
    prices = found.l0_shared, tuple(found.l0_member), tuple(found.l0_own)
    return GroupsResult(
        selection.objective,
        selection.lower_bound,
        Status(selection.solver_status),
        GroupPenalty(*prices, found.l2, found.similarity),
        selection.edge_price,
        [as_scipy(compressed(fit.estimate)) for fit in selection.groups],
        np.array([fit.scale() for fit in selection.groups]),
        variables.names,
    )
