"""Writing a fitted graph. A file is replaced only once the new one is complete."""

from __future__ import annotations

import csv
import io
import os
from pathlib import Path
from typing import TYPE_CHECKING

from graphl0._files import replacing

if TYPE_CHECKING:
    from graphl0._estimators.base import GraphEstimator

GRAPHS = (".csv", ".graphml", ".npz")
PICTURES = (".png", ".pdf", ".svg")
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")  # noqa: RUF001


def require_writable(name: str, flag: str, suffixes: tuple[str, ...], table: str) -> None:
    """Find out before a long fit whether its result can go to this file."""
    path = Path(name)
    folder = Path(os.path.realpath(path)).parent
    if path.suffix.lower() not in suffixes:
        fault = f"must end in {', '.join(suffixes[:-1])} or {suffixes[-1]}"
    elif not folder.is_dir():
        fault = "is in a folder that does not exist"
    elif path.exists() and not path.is_file():
        fault = "is a folder or a device"
    elif not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        fault = "cannot be written, for lack of permission"
    elif path.exists() and os.path.exists(table) and path.samefile(table):
        fault = "would overwrite the table"
    else:
        return
    raise ValueError(f"{flag} {name!r} {fault}")


def edges_as_csv(model: GraphEstimator) -> bytes:
    """Return the edges in UTF-8. An apostrophe keeps a name from being taken for a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    edges = model.edges()
    writer.writerow(edges.dtype.names or ())
    for row in edges.tolist():
        names, values = row[:2], row[2:]
        safe = [f"'{name}" if name.startswith(_FORMULA_STARTS) else name for name in names]
        writer.writerow([*safe, *(f"{value:.6g}" for value in values)])
    return text.getvalue().encode()


def write(model: GraphEstimator, path: Path) -> None:
    """Write the format that the file's suffix names."""
    suffix = path.suffix.lower()
    if suffix == ".npz":
        model.result_.save(path)
        return
    with replacing(path) as file:
        if suffix == ".csv":
            file.write(edges_as_csv(model))
        elif suffix == ".graphml":
            import networkx

            networkx.write_graphml(model.to_networkx(), file)
        else:
            from matplotlib.figure import Figure

            from graphl0 import plot

            # Not pyplot, which may look for a screen.
            figure = Figure((9, 7), layout="constrained")
            plot.graph(model, figure.add_subplot())
            figure.savefig(file, format=suffix[1:], dpi=150, bbox_inches="tight")
