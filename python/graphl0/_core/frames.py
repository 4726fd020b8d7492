"""Tables as structured arrays, and their way to pandas and networkx."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from graphl0._core.arrays import Floats
from graphl0._core.names import Names

if TYPE_CHECKING:
    import networkx
    import pandas

TABLES = ("edges", "partial_correlations", "precision")


def optional(module: str, purpose: str) -> Any:
    """Import an optional library, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = module.partition(".")[0]
        if (error.name or "").partition(".")[0] != package:
            raise
        raise ModuleNotFoundError(
            f"{purpose} needs {package}; install it with: pip install {package}", name=package
        ) from None


def pair_table(
    names: Names | None,
    size: int,
    rows: NDArray[np.integer[Any]],
    columns: NDArray[np.integer[Any]],
    fields: Mapping[str, Floats],
) -> NDArray[np.void]:
    """Return a structured array of ``source``, ``target`` and the fields, by name or position."""
    labels = label_array(list(names or range(size)))
    return structured({"source": labels[rows], "target": labels[columns], **fields})


def label_array(labels: list[Any]) -> NDArray[Any]:
    """Return labels as an array that changes none of them."""
    if all(isinstance(label, str | int) for label in labels):
        array = np.array(labels)
        if array.tolist() == labels:  # NumPy would turn 7 beside "a" into "7".
            return array
    return np.fromiter(labels, object, len(labels))


def structured(fields: Mapping[str, NDArray[Any]]) -> NDArray[np.void]:
    """Join columns of one length into a structured array."""
    length = len(next(iter(fields.values())))
    table = np.empty(length, [(name, values.dtype) for name, values in fields.items()])
    for name, values in fields.items():
        table[name] = values
    return table


def frame(table: NDArray[np.void]) -> pandas.DataFrame:
    """Return a structured array as a DataFrame."""
    return optional("pandas", "to_pandas").DataFrame(table)


def square_frame(matrix: Floats, names: Names | None) -> pandas.DataFrame:
    """Return a copy of a matrix over the variables, with their names on both axes."""
    labels = None if names is None else list(names)
    return optional("pandas", "to_pandas").DataFrame(matrix, labels, labels, copy=True)


def network(
    edges: NDArray[np.void], names: Names | None, size: int, groups: int = 1
) -> networkx.Graph[Any]:
    """Return a graph with a node for every variable. The first fields are the groups' values."""
    import networkx

    graph: networkx.Graph[Any] = networkx.Graph()
    graph.add_nodes_from(names or range(size))
    fields = (edges.dtype.names or ())[2:]
    for source, target, *values in edges.tolist():
        weight = max(map(abs, values[:groups]))
        graph.add_edge(source, target, **dict(zip(fields, values, strict=True)), weight=weight)
    return graph
