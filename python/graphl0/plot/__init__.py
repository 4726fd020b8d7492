"""Pictures of graphs, paths and certificates. They need Matplotlib.

Each function draws on the `ax` that it is given, or on a new figure, and returns that `ax`.
"""

from graphl0._core.frames import optional

optional("matplotlib", "graphl0.plot")

from graphl0.plot._curves import bounds, path, selection  # noqa: E402
from graphl0.plot._graph import graph  # noqa: E402
from graphl0.plot._groups import difference, side_by_side  # noqa: E402
from graphl0.plot._matrix import matrix  # noqa: E402

__all__ = ["bounds", "difference", "graph", "matrix", "path", "selection", "side_by_side"]
