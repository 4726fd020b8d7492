"""What every experiment is given: its sizes, its store, and where its output goes."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes

from bench.harness import plots, report
from bench.harness.store import Record, Store
from bench.instances import Array
from bench.paper.plan import Plan

FIT, SOLVE, DEFAULT = "fit, paper's grid", "solve, paper's grid", "fit, default grid"
_COLOURS = {
    DEFAULT: plots.COLOURS[0],
    FIT: plots.COLOURS[1],
    SOLVE: "#000000",
    "glasso": plots.COLOURS[2],
    "CONCORD": plots.COLOURS[3],
    "CLIME": plots.COLOURS[4],
}


def line_style(method: str, label: str | None = None) -> dict[str, Any]:
    """Return a method's look, which is the same in every plot."""
    linestyle = ":" if method == SOLVE else "-"
    return {
        "label": label or method,
        "color": _COLOURS.get(method, "#888888"),
        "linestyle": linestyle,
    }


@dataclass(frozen=True)
class Lab:
    """`folder` holds paper.md and figures/. `returns` has the most volatile stock first."""

    plan: Plan
    store: Store
    folder: Path
    returns: Array | None

    def once(
        self, name: str, compute: Callable[..., Record], *, is_timed: bool = True, **options: object
    ) -> Record:
        """Return `compute(**options)`, saved under `name` and the options."""
        key = " ".join([name, *(f"{option}={value}" for option, value in options.items())])
        return self.store.get(key, lambda: compute(**options), is_timed=is_timed)

    def publish(self, section: str, text: str) -> None:
        """Print a section and write it into the page."""
        report.publish(self.folder / "paper.md", section, text)

    @contextlib.contextmanager
    def figure(self, name: str, caption: str, rows: int, columns: int) -> Iterator[list[Axes]]:
        """Yield the axes of a figure, which then becomes a section of the page."""
        with plots.panels(self.folder / "figures" / f"paper-{name}.png", rows, columns) as axes:
            yield axes
        self.publish(f"{name} figure", f"![{caption}](figures/paper-{name}.png)")
