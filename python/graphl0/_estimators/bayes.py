"""`GraphL0Bayes`: the estimator that learns its penalty, and says how sure each edge is."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning

from graphl0 import _engine, _export
from graphl0._arrays import Floats
from graphl0._checks import as_count, as_float, as_int
from graphl0._config import SolveConfig
from graphl0._data import Standardize
from graphl0._estimators.base import GraphEstimator
from graphl0._estimators.jobs import as_generator
from graphl0._input.prepared import Prepared
from graphl0._nodes import Draws, Network
from graphl0._record import as_scipy, compressed
from graphl0._warn import warn
from graphl0._watch import ShowProgress
from graphl0._wording import counted, worded


class GraphL0Bayes(GraphEstimator):
    """A sparse Gaussian graphical model with no tuning: the graph, its proof, and its doubts.

    A short run of a sampler learns how common edges are and how strong, and gives every pair a
    probability. The solver then finds and certifies the best graph at that penalty. The
    probabilities come from a tempered pseudo-likelihood, so they are approximate.

    Parameters
    ----------
    fdr : float, optional
        Report the largest graph whose expected share of false edges is at most this, such as 0.1,
        in place of the solver's.
    certify : bool or SolveConfig
        True searches until no graph can be better by the price of one edge, or a fixed amount of
        work is spent. So the result repeats, which under a limit in seconds it would not.
    random_state : int, Generator, RandomState or None
        For the sampler.
    n_sweeps : int
        Of each of four chains. The first quarter are burn-in.
    standardize : bool or "conditional"
        The scale of the solver's penalty. The probabilities do not depend on it.
    refit, forced, forbidden, l0_weights, assume_centered, correlation, missing, constant
        As in `GraphL0`. A forced pair has probability 1, and a forbidden one 0.
    threads, time_limit, memory_limit, progress, client
        As in `GraphL0`.

    Attributes
    ----------
    edge_probabilities_ : scipy.sparse.csr_array of shape (n_features, n_features)
        Symmetric, with a zero diagonal. Probabilities under 0.001 are left out.
    l0_, l2_ : float
        The learned penalty.
    result_ : Result
        The solver's graph there, with its certificate. With `fdr`, the model has other edges.
    sparse_precision_, precision_, covariance_, partial_correlations_, location_
        As in `GraphL0`, with its other attributes.

    Examples
    --------
    >>> import numpy as np, graphl0
    >>> X = np.random.default_rng(0).normal(size=(500, 4)).cumsum(axis=1)
    >>> model = graphl0.GraphL0Bayes().fit(X)
    >>> edges = model.to_pandas().sort_values("source", ignore_index=True)
    >>> edges.round(1)[["source", "target", "partial_correlation", "probability"]]
       source  target  partial_correlation  probability
    0       0       1                  0.5          1.0
    1       1       2                  0.5          1.0
    2       2       3                  0.7          1.0
    >>> model.result_.edge_gap < 1
    True
    """

    _default_certificate = SolveConfig(edge_gap_tol=0.9, gap_tol=0, work_limit=8, time_limit=None)

    def __init__(
        self,
        *,
        fdr: float | None = None,
        certify: bool | SolveConfig = True,
        random_state: Any = 0,
        n_sweeps: int = 400,
        refit: bool = True,
        forced: Any = None,
        forbidden: Any = None,
        l0_weights: Any = None,
        standardize: Standardize = "conditional",
        assume_centered: bool = False,
        correlation: str = "auto",
        missing: str = "pairwise",
        constant: str = "raise",
        threads: int | None = None,
        time_limit: float | None = None,
        memory_limit: int | None = None,
        progress: ShowProgress = "auto",
        client: Any = None,
    ) -> None:
        self.fdr = fdr
        self.certify = certify
        self.random_state = random_state
        self.n_sweeps = n_sweeps
        self.refit = refit
        self.forced = forced
        self.forbidden = forbidden
        self.l0_weights = l0_weights
        self.standardize = standardize
        self.assume_centered = assume_centered
        self.correlation = correlation
        self.missing = missing
        self.constant = constant
        self.threads = threads
        self.time_limit = time_limit
        self.memory_limit = memory_limit
        self.progress = progress
        self.client = client

    def fit(self, X: Any, y: Any = None, *, covariates: Any = None) -> GraphL0Bayes:
        """Fit a table of samples.

        Parameters
        ----------
        X : array-like or DataFrame of shape (n_samples, n_features)
        y : ignored
        covariates : optional
            As in `GraphL0.fit`.

        Raises
        ------
        Interrupted
            On Ctrl-C, once the estimator holds what the sweeps so far have found.
        """
        self._fit_samples(X, covariates)
        return self

    def _choose_by(self, config: _engine.SelectConfig, table: Prepared, **metadata: Any) -> None:
        config.criterion = _engine.Criterion.__members__["bayes"]
        config.fdr = None if self.fdr is None else as_float(self.fdr, "fdr")
        config.posterior.seed = int(as_generator(self.random_state).integers(2**63))
        config.posterior.sweeps = as_int(
            as_count(self.n_sweeps, "n_sweeps", 8), "n_sweeps", bits=32
        )

    def _note_choice(self, config: _engine.SelectConfig, selection: _engine.Selection) -> None:
        posterior = selection.posterior
        assert posterior is not None
        self.edge_probabilities_ = as_scipy(compressed(posterior.probability))
        self._posterior: dict[str, Any] = {"fdr": config.fdr, "tempering": posterior.tempering} | {
            name: as_scipy(compressed(getattr(posterior, name)))
            for name in ("mean", "deviation", "averaged_precision")
        }
        if draws := posterior.networks:
            edges = [(one.rows, one.columns, one.partial_correlations) for one in draws]
            explained = np.array([one.predictability for one in draws])
            self._posterior["draws"] = tuple(Draws.of(edges, self.n_features_in_, explained))
        if not posterior.chains_agree and selection.status == "converged":
            warn(
                f"the sampler's chains disagree on {posterior.disputed_pairs:,} pairs, so some "
                "probabilities are unreliable. Variables that are near-copies of each other do "
                "this; merge or drop them" + worded(python=", or raise n_sweeps", command=""),
                ConvergenceWarning,
            )

    def _networks(self) -> list[Network]:
        network, known = super()._networks()[0], self._posterior
        draws = Draws(*known["draws"]) if "draws" in known else None
        moments = {"means": known["mean"], "deviations": known["deviation"]}
        return [network._replace(probabilities=self.edge_probabilities_, draws=draws, **moments)]

    @cached_property
    def averaged_precision_(self) -> Floats:
        """A precision matrix for prediction, averaged over graphs: dense and positive definite."""
        self._require_dense_room("averaged_precision_")
        return np.asarray(self._posterior["averaged_precision"].toarray())

    @property
    def expected_false_edges_(self) -> float:
        """The sum of one minus the probability, over the graph's edges."""
        return float((1 - self.edges()["probability"]).sum())

    def edges(self) -> NDArray[np.void]:
        """List the edges of `precision_`, strongest first.

        Returns
        -------
        structured array
            With the fields of `Result.edges`; ``probability``; and ``lower`` and ``upper``, a 95%
            interval for the partial correlation, given that the edge exists.
        """
        graph = self._graph()
        rows, columns, values = graph._ranked_edges()
        fields = self._networks()[0].edge_fields(rows, columns, values)
        return _export.pair_table(graph.names, self.n_features_in_, rows, columns, fields)

    def report(self) -> str:
        """Say how many edges are likely to be false, and what the certificate proves.

        Examples
        --------
        >>> import numpy as np, graphl0
        >>> X = np.random.default_rng(0).normal(size=(500, 4)).cumsum(axis=1)
        >>> print(graphl0.GraphL0Bayes().fit(X).report().splitlines()[0])
        Of the graph's 3 edges, 0.0 are expected to be false.
        """
        false, rate = 1 - self.edges()["probability"], self._posterior["fdr"]
        edges = counted(len(false), "edge")
        lines = [f"Of the graph's {edges}, {false.sum():,.1f} are expected to be false."]
        if not len(false):
            lines = ["The graph has no edge: no pair is probable enough, given so many samples."]
        if rate is not None:
            lines.append(
                f"It is the largest graph with at most {100 * rate:g}% of false edges expected. "
                "What follows is about the solver's graph, and not this one."
            )
        return "\n".join([*lines, str(self.result_)])
