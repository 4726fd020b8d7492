"""Writing a result. A file is replaced only once the new one is complete."""

from __future__ import annotations

import argparse
import importlib.util
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import graphl0
from graphl0._core.files import replacing
from graphl0._model.messages import joined
from graphl0._views.exports import as_csv, write_graphml

if TYPE_CHECKING:
    from graphl0._views.report import Source

_GRAPHS = (".html", ".csv", ".graphml", ".npz")
_PICTURES = (".png", ".pdf", ".svg")
_USUAL_PAGE = "report.html"


def is_page(path: Path) -> bool:
    """Whether this file is to hold the report."""
    return path.suffix.lower() == ".html"


def checked_files(flags: argparse.Namespace) -> list[Path]:
    """Find out before a long run whether its result can be written, and return the files."""
    names, pictures = list(flags.output), [] if flags.plot is None else [flags.plot]
    if flags.command == "report" and not any(is_page(Path(name)) for name in names):
        if os.path.lexists(_USUAL_PAGE):
            raise ValueError(
                f"{_USUAL_PAGE} exists; give -o {_USUAL_PAGE} to replace it, or another name"
            )
        names.insert(0, _USUAL_PAGE)
    inputs = [*flags.table, *filter(None, [flags.categories])]
    for name in names:
        _require_writable(name, "-o", (".csv",) if flags.command == "compare" else _GRAPHS, inputs)
    for name in pictures:
        _require_writable(name, "--plot", _PICTURES, inputs)
    files = [Path(name) for name in names + pictures]
    for module in ["pandas"] + ["matplotlib"] * len(pictures):
        if importlib.util.find_spec(module) is None:
            raise ModuleNotFoundError(
                f"this needs {module}; install graphl0 with its cli extra, or: pip install {module}"
            )
    return files


def _require_writable(name: str, flag: str, suffixes: Sequence[str], inputs: list[str]) -> None:
    path = Path(name)
    folder = Path(os.path.realpath(path)).parent
    if path.suffix.lower() not in suffixes:
        fault = f"must end in {joined(suffixes, 'or')}"
    elif not folder.is_dir():
        fault = "is in a folder that does not exist"
    elif path.exists() and not path.is_file():
        fault = "is a folder or a device"
    elif not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        fault = "cannot be written, for lack of permission"
    elif path.exists() and any(os.path.exists(one) and path.samefile(one) for one in inputs):
        fault = "would overwrite the table"
    else:
        return
    raise ValueError(f"{flag} {name!r} {fault}")


def write(
    model: Any,
    path: Path,
    categories: dict[str, str] | None,
    source: Source | None = None,
    title: str | None = None,
) -> None:
    """Write a fitted estimator or a comparison, in the format that the file's suffix names."""
    suffix = path.suffix.lower()
    if suffix == ".npz":
        # A Result has no place for probabilities.
        (model if hasattr(model, "edge_probabilities_") else model.result_).save(path)
        return
    with replacing(path) as file:
        if suffix == ".html":
            from graphl0._views.report import render

            page = render(model.__graphl0_fit__(), source, categories=categories, title=title)
            file.write(page.encode(errors="backslashreplace"))
        elif suffix == ".csv":
            file.write(as_csv(model.edges()))
        elif suffix == ".graphml":
            write_graphml(model.to_networkx(), file)
        else:
            _draw(model, file, suffix[1:], categories)


def _draw(model: Any, file: BinaryIO, form: str, categories: dict[str, str] | None) -> None:
    from matplotlib.figure import Figure

    from graphl0 import plot
    from graphl0.plot._groups import panels

    figure = Figure((9, 7), layout="constrained")  # Not pyplot, which may look for a screen.
    if isinstance(model, graphl0.GraphL0Groups):
        plot.side_by_side(model, panels(figure, len(model.groups_)), groups=categories)
    else:
        draw = plot.difference if isinstance(model, graphl0.Comparison) else plot.graph
        draw(model, figure.add_subplot(), groups=categories)
    figure.savefig(file, format=form, dpi=150, bbox_inches="tight")
