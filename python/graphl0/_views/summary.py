"""A sampled fit in a few lines of text."""

from collections.abc import Iterator

import numpy as np

from graphl0._model.fit import Fit
from graphl0._model.messages import counted


def report(fit: Fit) -> str:
    """Say how many edges there are, how many are likely to be false, and what is proved."""
    lines = _of_groups(fit) if len(fit.graphs) > 1 else _of_one_graph(fit)
    return "\n".join([*lines, str(fit.certificate)])


def _of_one_graph(fit: Fit) -> Iterator[str]:
    [graph] = fit.graphs
    if count := graph.edges().nnz:
        false = graph.expected_false_edges()
        yield f"Of the graph's {counted(count, 'edge')}, {false:,.1f} are expected to be false."
    else:
        yield "The graph has no edge: no pair is probable enough, given so many samples."
    if fit.method.fdr is not None:
        yield (
            f"It is the largest graph with at most {100 * fit.method.fdr:g}% of false edges "
            "expected. What follows is about the solver's graph, and not this one."
        )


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
