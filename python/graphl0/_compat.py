"""What earlier releases saved: their modules' names, and their estimators' private state.

Pickles find our private classes here by name, wherever those live. So this module must not move.
"""

from __future__ import annotations

import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from graphl0._core.pickling import PICKLED
from graphl0._core.record import compressed
from graphl0._model import comparison  # noqa: F401 (It enters its classes in PICKLED.)
from graphl0._model.findings import Finding
from graphl0._model.fit import Call, Candidates, Draws, Fit, Graph, Intake, Method, Posterior

if TYPE_CHECKING:
    from graphl0._core.archive import Archive

_OLD_MODULES = (
    *("_config", "_path", "_penalty", "_prior", "_progress", "_record", "_result", "_solver"),
    *("_input", "_input.findings", "_groups", "_groups.comparison", "_groups.permutations"),
    "_groups.result",
)
_OLD_STATE = ("_models", "_posterior", "_intake")


def __getattr__(name: str) -> type:
    if name not in PICKLED:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return PICKLED[name]


def serve_old_modules() -> None:
    """Let pickle import the modules that it finds named in old pickles."""
    sys.modules.update({f"graphl0.{name}": sys.modules[__name__] for name in _OLD_MODULES})
    sys.modules["graphl0._groups.estimator"] = sys.modules["graphl0"]


def fit_in_pickle(state: dict[str, Any], call: Call) -> Fit:
    """Take an old estimator's private parts out of its `state`, and return its fit."""
    from scipy.sparse import csr_array

    if "_models" in state:  # An estimator for each group, which was opened just before.
        members = zip(state["_models"], state["groups_"].tolist(), strict=True)
        graphs = [replace(one.__graphl0_fit__().graphs[0], label=label) for one, label in members]
    else:
        precision = csr_array(state.get("sparse_precision_", state.get("precision_", ())))
        graph = Graph.of(state["result_"], compressed(precision.sorted_indices()))
        graphs = [replace(graph, posterior=_posterior(state))]
    fit = _fit(state, state["result_"], tuple(graphs), call)
    for name in _OLD_STATE:
        state.pop(name, None)
    return fit


def fit_in_file(archive: Archive, options: dict[str, Any], call: Call) -> Fit:
    """Read a file that holds an estimator's attributes, and no fit."""
    from graphl0._core.archive import field
    from graphl0._model.storage import read_graphs
    from graphl0._model.values import decoded

    state = options | decoded({"dict": field(archive.metadata, "findings", dict)}, archive)
    try:
        posteriors = [_posterior(state)]
        if archive.kind == "GraphL0Groups":
            groups = zip(state["edge_probabilities_"], archive.metadata["groups"], strict=True)
            posteriors = [
                Posterior(probability, *decoded([own["mean"], own["deviation"]], archive))
                for probability, own in groups
            ]
        return _fit(state, *read_graphs(archive, posteriors), call)
    except KeyError as error:
        raise ValueError(f"{error.args[0]} is missing") from None


def _posterior(state: dict[str, Any]) -> Posterior | None:
    if not (old := state.get("_posterior")):
        return None
    parts = (old.get(name) for name in ("mean", "deviation", "averaged_precision", "tempering"))
    draws = Draws(*old["draws"]) if "draws" in old else None
    return replace(Posterior(state["edge_probabilities_"].copy(), *parts), draws=draws)


def _fit(state: dict[str, Any], certificate: Any, graphs: tuple[Graph, ...], call: Call) -> Fit:
    """The old releases did not record their method, so the saved options have to stand for it."""
    criterion, candidates = "bayes" if graphs[0].posterior else "none", None
    if state.get("l0", 0) is None and state["n_edges"] is None:
        criterion = "ebic"
    if (table := state.get("cv_results_")) is not None:
        scores = [column for name, column in table.items() if name.startswith("split")]
        criterion = "cv" if scores else "stars" if "instability" in table else "ebic"
        scores = scores or [table.get("instability", table.get("ebic", []))]
        l0, l2, n_edges = (np.array(table[name]) for name in ("l0", "l2", "n_edges"))
        candidates = Candidates(l0, l2, n_edges, np.column_stack(scores), state["best_index_"])
    method = Method(
        criterion,
        state.get("correlation_"),
        state.get("correlation_reason_", ""),
        state["missing"],
        is_constrained=state["forced"] is not None or state["forbidden"] is not None,
        is_refitted=bool(state.get("refit", True)),
        n_edges=state.get("n_edges"),
        stars_threshold=state.get("stars_threshold"),
        fdr=state.get("_posterior", {}).get("fdr"),
        sweeps=state.get("n_sweeps"),
    )
    findings = tuple(Finding(*fields[:3]) for fields in state.get("findings_", ()))
    intake, warnings = None, []
    if old := state.get("_intake"):
        covariates = old["covariates"] if old["covariates"] is None else tuple(old["covariates"])
        counts = tuple(old["rows"]), tuple(old["used"]), old["gaps"]
        intake = Intake(old["version"], *counts, covariates)
        issued = {f"[{finding.kind}] {finding.message}" for finding in findings}
        warnings = [text for text in old["warnings"] if text not in issued]
    return Fit(graphs, certificate, method, call, intake, candidates, findings, tuple(warnings))


def old_attributes(fit: Fit, fitted: dict[str, Any]) -> dict[str, Any]:
    """Return what the second release reads from a file, given the estimator's own attributes."""
    shared = ("cv_results_", "best_index_", "correlation_", "correlation_reason_")
    attributes = {name: fitted[name] for name in shared if name in fitted}
    attributes["findings_"] = [tuple(finding) for finding in fit.findings]
    if fit.intake:
        covariates = None if fit.intake.covariates is None else list(fit.intake.covariates)
        own = {"covariates": covariates, "warnings": list(fit.warnings)}
        attributes["_intake"] = vars(fit.intake) | own
    posteriors = [graph.posterior for graph in fit.graphs if graph.posterior]
    if len(posteriors) > 1:
        attributes["edge_probabilities_"] = [one.probability for one in posteriors]
    elif posteriors:
        [one] = posteriors
        names = ("mean", "deviation", "averaged_precision", "tempering")
        old = {"fdr": fit.method.fdr} | {name: getattr(one, name) for name in names}
        if draws := one.draws:
            old["draws"] = (
                draws.starts,
                draws.rows,
                draws.columns,
                draws.values,
                draws.predictability,
            )
        attributes |= {"edge_probabilities_": one.probability, "_posterior": old}
    return attributes
