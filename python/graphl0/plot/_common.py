"""What the pictures share: their input, their colours and a place to draw."""

from __future__ import annotations

from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from graphl0._core.checks import wrong_type
from graphl0._core.names import Name
from graphl0._core.result import Result
from graphl0._model.fit import Graph, fit_of
from graphl0._views.nodes import for_each

POSITIVE, NEGATIVE = "#2166AC", "#C8372D"
INK = "#333333"
# For the user's own text, which Matplotlib would otherwise read as mathematics or as TeX.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
# Okabe and Ito's colours, which colour-blind readers can tell apart, and some more of Tol's.
_PALETTE = (
    *("#E69F00", "#56B4E9", "#009E73", "#CC79A7", "#D55E00", "#332288"),
    *("#F0E442", "#882255", "#999933", "#888888", "#000000", "#AADDCC"),
)


def axes(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """Return the given axes, or those of a new figure."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=size, layout="compressed").add_subplot()
    if not isinstance(ax, Axes):
        wrong_type("ax", "a Matplotlib Axes", ax)
    return ax


def graph_of(model: Any) -> Graph:
    """Return the graph of a result, or of an estimator's `precision_`."""
    if isinstance(model, Result):
        return Graph.of(model)
    if (fit := fit_of(model)) is None or len(fit.graphs) > 1:
        wrong_type("model", "a Result, or a fitted GraphL0, GraphL0CV or GraphL0Bayes", model)
    return fit.graphs[0]


class Groups(NamedTuple):
    """The distinct groups, and each variable's position among them."""

    titles: list[str]
    member: NDArray[np.intp]

    @classmethod
    def read(cls, groups: Any, names: list[Name]) -> Groups:
        """Read a user's groups. With None there are no titles, and all are in group 0."""
        if groups is None:
            return cls([], np.zeros(len(names), np.intp))
        own = [str(group) for group in for_each(groups, names, "groups")]
        # Shorter first only among digits, so that 2 comes before 10.
        titles = sorted(set(own), key=lambda title: (len(title) if title.isdigit() else 99, title))
        position = {title: k for k, title in enumerate(titles)}
        return cls(titles, np.array([position[title] for title in own], np.intp))


def colours(count: int) -> list[Any]:
    """Return so many distinct colours."""
    if count <= len(_PALETTE):
        return list(_PALETTE[:count])
    return list(matplotlib.colormaps["turbo"](np.linspace(0.03, 0.97, count)))
