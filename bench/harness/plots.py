"""One plot style for the docs."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from bench.harness import report

# Okabe and Ito's colours, which colour-blind readers can tell apart. The first is graphl0's.
COLOURS = ("#0072B2", "#56B4E9", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#555555")

_STYLE = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "grid.color": "#E6E6E6",
    "font.size": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "lines.markersize": 4,
}


@contextlib.contextmanager
def panels(
    path: Path, rows: int = 1, columns: int = 1, height: float = 2.8
) -> Iterator[list[Axes]]:
    """Yield a grid of axes, row by row; then add one legend of their labels and save to `path`."""
    with matplotlib.style.context(_STYLE):
        size = (max(6.0, 3.2 * columns), height * rows + 0.4)
        figure = Figure(figsize=size, layout="constrained")
        axes = [figure.add_subplot(rows, columns, index + 1) for index in range(rows * columns)]
        yield axes
        entries = {
            label: handle
            for ax in axes
            for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
        }
        if entries:
            across = min(len(entries), max(3, columns + 1))
            figure.legend(entries.values(), entries, loc="outside lower center", ncols=across)
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=110)


def means(ax: Axes, x: Sequence[float], samples: Iterable[Sequence[float]], **style: Any) -> None:
    """Plot the mean of each sample, with a bar for its standard error where it has one."""
    y, errors = zip(*map(report.mean_and_error, samples), strict=True)
    has_errors = not all(map(math.isnan, errors))  # Older Matplotlib fails if all are NaN.
    ax.errorbar(x, y, errors if has_errors else None, marker="o", **style)
