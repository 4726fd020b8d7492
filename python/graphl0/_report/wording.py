"""The page's sentences that depend on the fit, as plain text. The template holds the others."""

from __future__ import annotations

import math
import platform
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy
import sklearn

from graphl0 import _engine
from graphl0._nodes import Network, at
from graphl0._report.content import Content
from graphl0._wording import counted

_CORRELATIONS = {
    "pearson": "Pearson correlations",
    "spearman": "Spearman's rank correlations",
    "kendall": "Kendall's rank correlations",
    "nonparanormal": "correlations of normal scores (Liu, Lafferty and Wasserman, 2009)",
    "polychoric": "polychoric correlations (Olsson, 1979)",
    "clr": "correlations of centred log-ratios (Aitchison, 1982)",
}
_CRITERIA = {
    "mean_test_score": "by cross-validation",
    "ebic": "by the extended BIC (Foygel and Drton, 2010)",
    "instability": "by StARS (Liu, Roeder and Wasserman, 2010)",
}
# Each is listed if the methods paragraph holds its key.
_REFERENCES = {
    "Aitchison": "Aitchison, J. (1982). The statistical analysis of compositional data. Journal of "
    "the Royal Statistical Society, Series B, 44(2), 139–177.",
    "Behdin": "Behdin, K., Chen, W. and Mazumder, R. (2023). Sparse Gaussian graphical models with "
    "discrete optimization: computational and statistical perspectives. arXiv:2307.09366.",
    "Blondel": "Blondel, V. D., Guillaume, J.-L., Lambiotte, R. and Lefebvre, E. (2008). Fast "
    "unfolding of communities in large networks. Journal of Statistical Mechanics, P10008.",
    "Foygel": "Foygel, R. and Drton, M. (2010). Extended Bayesian information criteria for "
    "Gaussian graphical models. Advances in Neural Information Processing Systems, 23.",
    "Jones": "Jones, P. J., Ma, R. and McNally, R. J. (2021). Bridge centrality: a network "
    "approach to understanding comorbidity. Multivariate Behavioral Research, 56(2), 353–367.",
    "Lafferty": "Liu, H., Lafferty, J. and Wasserman, L. (2009). The nonparanormal: semiparametric "
    "estimation of high dimensional undirected graphs. Journal of Machine Learning Research, 10, "
    "2295–2328.",
    "Roeder": "Liu, H., Roeder, K. and Wasserman, L. (2010). Stability approach to regularization "
    "selection (StARS) for high dimensional graphical models. Advances in Neural Information "
    "Processing Systems, 23.",
    "Olsson": "Olsson, U. (1979). Maximum likelihood estimation of the polychoric correlation "
    "coefficient. Psychometrika, 44(4), 443–460.",
}


class Source(NamedTuple):
    """What the command line knows of a run, and its model does not. All of it is plain text."""

    name: str | None = None
    notes: Sequence[str] = ()  # What was read, guessed and left out.
    warnings: Sequence[str] | None = None  # In place of the model's own.
    command: str | None = None


class Card(NamedTuple):
    """A headline at the top of the page, and the section that explains it."""

    headline: str
    detail: str
    section: str
    needs_care: bool = False


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


class Wording:
    """Describes any fitted estimator. Those that older versions saved know less of their input."""

    def __init__(self, model: Any, networks: Sequence[Network], source: Source) -> None:
        self._model, self._networks, self._source = model, networks, source
        self._options: dict[str, Any] = model.get_params(deep=False)
        self._intake: dict[str, Any] = getattr(model, "_intake", {})
        self._edges = [network.edges() for network in networks]
        self._p = networks[0].precision.shape[0]
        pairs = [one.row.astype(np.int64) * self._p + one.col for one in self._edges]
        holders = np.unique(np.concatenate(pairs), return_counts=True)[1]
        self._n_pairs, self._n_shared = len(holders), int((holders == len(networks)).sum())
        # The options may have been set anew since the fit.
        self._fdr = getattr(model, "_posterior", {}).get("fdr")
        self.has_probabilities = networks[0].probabilities is not None
        self.has_groups = len(networks) > 1

    def subtitle(self) -> str:
        """Say what the page is of."""
        rows = sum(self._intake.get("used", ()))
        samples = sum(network.n_samples for network in self._networks)
        size = counted(rows, "row") if rows else counted(samples, "sample")
        groups = f" in {len(self._networks)} groups" if self.has_groups else ""
        return f"Direct relations among {counted(self._p, 'variable')}, from {size}{groups}"

    def cards(self) -> list[Card]:
        """Return what a reader should know before looking at the graph."""
        cards = [self._edges_card()]
        if self.has_probabilities and self._n_pairs:
            cards.append(self._doubt_card())
        cards.append(self._certificate_card())
        if count := len(self.warnings()):
            detail = "Read what was found before you trust the graph."
            cards.append(Card(counted(count, "warning"), detail, "data", True))
        return cards

    def _edges_card(self) -> Card:
        if not self._n_pairs:
            return Card("No edges", "No pair is related strongly enough to show.", "edges")
        detail = "Pairs that stay related with all other variables held fixed."
        if self.has_groups:
            where = "both groups" if len(self._edges) == 2 else "every group"
            detail = f"{self._n_shared:,} of them were found in {where}."
        return Card(counted(self._n_pairs, "edge"), detail, "edges")

    def _doubt_card(self) -> Card:
        false = self._false_edges()
        share = false / sum(edges.nnz for edges in self._edges)
        words = f"About {share:.0%}" if share >= 0.01 else "Under 1%"
        count = f"about {counted(round(false), 'edge')}" if false >= 1 else "less than one edge"
        scope = " over all groups" * self.has_groups
        detail = f"That is {count}{scope}: an estimate, and no guarantee."
        return Card(f"{words} may be false", detail, "probabilities", share > 0.25)

    def _false_edges(self) -> float:
        return sum(
            float((1 - at(network.probabilities, edges.row, edges.col)).sum())
            for network, edges in zip(self._networks, self._edges, strict=True)
            if network.probabilities is not None
        )

    def _certificate_card(self) -> Card:
        result = self._model.result_
        if self._fdr is not None:
            words = "No certificate", "This graph was chosen by its probabilities alone."
        elif not math.isfinite(result.lower_bound):
            words = "No certificate", "The search found this graph, but did not prove it the best."
        elif result.edge_gap < 1:
            words = (
                "Search certified",
                "No graph scores much better. That does not make it true.",
            )
        else:
            words = "Certificate incomplete", "A graph that scores better has not been ruled out."
        return Card(*words, "certificate")

    def certificate(self) -> str:
        """Say what is proved about this graph."""
        result = self._model.result_
        if not math.isfinite(result.lower_bound):
            return "Nothing is proved about this graph, so one with a better score may exist."
        claim = self._claim()
        if self._fdr is not None:
            return (
                "Nothing is proved about this graph, which is the largest with at most "
                f"{100 * self._fdr:g}% of false edges expected. The search found another, with "
                f"{counted(result.n_edges, 'edge')}, and of that one it proved: {claim}"
            )
        if result.edge_gap < 1:
            return f"{claim} This is proved, so a longer search could gain next to nothing."
        return (
            f"{claim} Only that much is proved, which leaves room for other choices of edges. It "
            "does not show that a better graph exists: the proof usually lags behind the search."
        )

    def _claim(self) -> str:
        claim = str(self._model.result_).splitlines()[0]
        if any(self._options.get(name) is not None for name in ("forced", "forbidden")):
            return f"{claim[:-1]}, among those that keep to the forced and forbidden pairs."
        return claim

    def notice(self, content: Content) -> str:
        """Say so if the page holds only a part of the graph."""
        if (content.n_variables, content.n_edges) == (self._p, self._n_pairs):
            return ""
        variables = "all its variables"
        if content.n_variables < self._p:
            variables = f"the {content.n_variables:,} strongest of its {self._p:,} variables"
        return (
            f"The graph is too large for one page. The picture, the tables and the downloads hold "
            f"{variables}, and the {content.n_edges:,} strongest edges among them, of "
            f"{self._n_pairs:,} in all. Each variable's figures still count all its edges. For "
            "the full list, use graphl0 fit, or edges() in Python."
        )

    def facts(self) -> Iterator[tuple[str, str]]:
        """List what was read and how it was treated."""
        if self._source.name:
            yield "Table", self._source.name
        yield "Variables", f"{self._p:,}"
        for k, network in enumerate(self._networks):
            yield f"Rows in {network.label}" if self.has_groups else "Rows", self._rows(k)
        if missing := self._missing():
            yield "Missing values", missing
        if (covariates := self._intake.get("covariates")) is not None:
            yield "Adjusted for", ", ".join(covariates) or "covariates without names"
        if correlation := getattr(self._model, "correlation_", None):
            yield "Correlation", f"{correlation}: {self._model.correlation_reason_}"

    def _rows(self, k: int) -> str:
        n = self._networks[k].n_samples
        rows, used = (self._intake[key][k] if self._intake else n for key in ("rows", "used"))
        if not rows:
            return f"none: a matrix was given, from {counted(n, 'sample')}"
        text = f"{used:,} used"
        if used < rows:
            text += f", and {rows - used:,} left out for missing values"
        if n < used:
            text += f"; they count as {n:,}, allowing for any gaps, coarse ratings or covariates"
        return text

    def _missing(self) -> str:
        if not (gaps := self._intake.get("gaps")):
            return ""
        is_pairwise = self._options.get("missing") == "pairwise"
        remedy = "each correlation uses the rows that have both its variables"
        return f"{gaps:,}; {remedy if is_pairwise else 'incomplete rows were left out'}"

    def warnings(self) -> list[tuple[str, str]]:
        """Return each warning's kind, if it is a finding, and its text."""
        texts = self._source.warnings
        if texts is None:
            findings = getattr(self._model, "findings_", [])
            texts = [f"[{finding.kind}] {finding.message}" for finding in findings]
            texts += self._intake.get("warnings", [])
        parts = (re.split(r"^\[(\w+)\]:? ", text) for text in texts)
        pairs = (
            (part[1].replace("_", " "), part[2]) if part[1:] else ("", *part) for part in parts
        )
        return list(dict.fromkeys((kind, text) for kind, text in pairs))

    def methods(self, has_categories: bool) -> str:
        """Return a paragraph for a paper."""
        correlation = _CORRELATIONS.get(getattr(self._model, "correlation_", None) or "")
        covariates = self._intake.get("covariates")
        rows = sum(self._intake.get("used", ())) or sum(one.n_samples for one in self._networks)
        models = "a Gaussian graphical model"
        if self.has_groups:
            models = f"joint Gaussian graphical models, for {len(self._networks)} groups,"
        sentences = [
            f"We estimated {models} of {counted(self._p, 'variable')} from "
            f"{counted(rows, 'observation')}, by ℓ0-penalised pseudo-likelihood (Behdin, Chen and "
            f"Mazumder, 2023) in graphl0 {self._intake.get('version', _engine.version)}.",
            f"The input was {correlation}." if correlation else "",
            f"The linear effects of {_listed(covariates or ['the covariates'])} were removed first."
            * (covariates is not None),
            self._treatment_of_gaps(),
            self._penalty(),
            self._outcome(),
            "Edge weights are partial correlations"
            + ", refitted by maximum likelihood under a light ridge" * self._options["refit"]
            + ".",
            "Communities were found by the Louvain method (Blondel and others, 2008) on absolute "
            "weights. Bridge strength (Jones, Ma and McNally, 2021) is taken between "
            + ("the given categories." if has_categories else "them."),
        ]
        return " ".join(filter(None, sentences))

    def _treatment_of_gaps(self) -> str:
        if not self._intake.get("gaps"):
            return ""
        way = "pairwise" if self._options.get("missing") == "pairwise" else "listwise"
        return f"Missing values ({self._intake['gaps']:,}) were handled by {way} deletion."

    def _penalty(self) -> str:
        model, options = self._model, self._options
        if self.has_groups:
            price, penalty = model.result_.edge_price, model.result_.penalty
            values = (
                f"at least {price:.3g} for an edge, λ2 = {penalty.l2:.3g}, and a correlation of "
                f"{penalty.similarity:.2f} between a shared edge's values"
            )
        else:
            values = f"λ0 = {model.l0_:.3g}, λ2 = {model.l2_:.3g}"
        if self.has_probabilities:
            return (
                f"The penalty ({values}) and the edges' probabilities were learned by Gibbs "
                "sampling, under a spike-and-slab prior and a tempered pseudo-likelihood (4 chains "
                f"of {options['n_sweeps']:,} sweeps, the first quarter discarded)."
            )
        scores = getattr(model, "cv_results_", {})
        if ways := [way for key, way in _CRITERIA.items() if key in scores]:
            how = f"chosen {ways[0]}, among {len(scores['l0']):,}"
        elif options.get("n_edges") is not None:
            how = f"chosen to give {counted(options['n_edges'], 'edge')}"
        else:
            how = "fixed in advance"
        return f"The penalty ({values}) was {how}."

    def _outcome(self) -> str:
        result, counts = self._model.result_, [f"{edges.nnz:,}" for edges in self._edges]
        text = f"The graph has {counted(self._n_pairs, 'edge')}"
        if self.has_groups:
            text = f"The graphs have {_listed(counts)} edges"
        if self.has_probabilities and self._n_pairs:
            text += f", with an expected {self._false_edges():,.1f} false"
        if self._fdr is not None:
            return f"{text}; none larger keeps that share within {self._fdr:g}."
        if not math.isfinite(result.lower_bound):
            return f"{text}. The search was heuristic, with no bound on the optimum."
        return f"{text}. A lower bound proves that n{self._claim()[1:]}"

    def command(self) -> str:
        """Return what repeats the run."""
        if self._source.command:
            return self._source.command
        arguments = "X, y" if self.has_groups else "X"
        if (covariates := self._intake.get("covariates")) is not None:
            arguments += f", covariates={covariates or 'covariates'}"
        call = f"fit({arguments})"
        if self._intake and not any(self._intake["rows"]):
            sizes = [network.n_samples for network in self._networks]
            call = f"fit_covariance(S, n_samples={sizes if self.has_groups else sizes[0]})"
        classes = [type(value) for value in (self._model, *self._options.values())]
        imports = [
            f"from {package} import {kind.__name__}\n"
            for kind in classes
            for package in ("graphl0", "sklearn.model_selection")
            if kind.__module__.startswith(package)
        ]
        return "".join(imports) + f'\nmodel = {self._model!r}.{call}\nmodel.to_html("report.html")'

    def settings(self) -> str:
        """List the estimator's options. One that is an array or a list is only said to be given."""
        shown = (
            f"{name}={'(given)' if hasattr(value, '__len__') and type(value) is not str else value}"
            for name, value in self._options.items()
            if value is not None and name not in ("progress", "threads", "n_jobs", "client")
        )
        return f"{type(self._model).__name__}: {', '.join(shown)}"


def references(methods: str) -> list[str]:
    """Return the works that a methods paragraph cites."""
    return [work for key, work in _REFERENCES.items() if key in methods]


def versions() -> str:
    """Name the software that wrote the page."""
    return (
        f"graphl0 {_engine.version}, Python {platform.python_version()}, NumPy {np.__version__}, "
        f"SciPy {scipy.__version__}, scikit-learn {sklearn.__version__}"
    )
