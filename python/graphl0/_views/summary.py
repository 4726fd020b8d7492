"""A sampled fit in a few lines of text."""

from collections.abc import Iterator

import numpy as np

from graphl0._model.fit import Fit, Method
from graphl0._model.messages import counted


def report(fit: Fit) -> str:
    """Say how many edges there are, how many are likely to be false, and what is proved."""
    lines = list(_of_groups(fit) if len(fit.graphs) > 1 else _of_one_graph(fit))
    if fit.method.has_no_sweep:
        lines = ["The run was cut short before the first sweep, so no probability is known."]
    return "\n".join([*lines, *_caveats(fit.method), str(fit.certificate)])


def _caveats(method: Method) -> Iterator[str]:
    if method.ending != "converged" and method.convergence and not method.has_no_sweep:
        yield (
            f"The run was cut short: the probabilities rest on {method.convergence.sweeps:,.0f} "
            f"of the {method.sweeps:,} sweeps."
        )
    if method.has_probable_edges:
        yield f"{why_probable(method)} What follows is about the solver's graph, and not this one."


def why_probable(method: Method) -> str:
    """Say how a graph was chosen that is not the solver's."""
    if method.fdr is None:
        return "These are the most probable edges, since the solver's graph agreed less with them."
    share = f"{100 * method.fdr:g}%"
    return f"It is the largest graph with at most {share} of false edges expected, none improbable."


def _of_one_graph(fit: Fit) -> Iterator[str]:
    [graph] = fit.graphs
    if count := graph.edges().nnz:
        false = graph.expected_false_edges()
        yield f"Of the graph's {counted(count, 'edge')}, {false:,.1f} are expected to be false."
    elif fit.method.ending != "converged":
        yield "The graph has no edge so far."
    else:
        yield "The graph has no edge: no pair is probable enough, given so many samples."


def _of_groups(fit: Fit) -> Iterator[str]:
    edges, size = [graph.edges() for graph in fit.graphs], len(fit.graphs)
    pairs = np.concatenate([np.column_stack([one.row, one.col]) for one in edges])
    holders = np.unique(pairs, axis=0, return_counts=True)[1]
    everywhere, alone = np.count_nonzero(holders == size), np.count_nonzero(holders == 1)
    several = f"{len(holders) - everywhere - alone:,} in several, " * (size > 2)
    yield (
        f"The {size} groups have {counted(len(holders), 'edge')} between them: {everywhere:,} in "
        f"every group, {several}and {alone:,} in just one."
    )
    for graph, own in zip(fit.graphs, edges, strict=True):
        yield (
            f"Group {graph.label!r}, with {graph.n_samples:,} samples, has "
            f"{counted(own.nnz, 'edge')}, of which {graph.expected_false_edges():,.1f} are "
            "expected to be false."
        )
