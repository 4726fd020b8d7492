"""What the steps of reading pass to each other."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

# Only a workbook has cells that are numbers already.
Cell: TypeAlias = str | float


class Row(NamedTuple):
    """A row that is not empty, and its line in the file, counted from 1."""

    line: int
    cells: list[Cell]


class Column(NamedTuple):
    """A column's position, counted from 1, its name, which may be empty, and its samples' cells."""

    number: int
    name: str
    cells: Sequence[Cell]

    def __str__(self) -> str:
        return f"column {quoted(self.name) if self.name else self.number}"


@dataclasses.dataclass(frozen=True, kw_only=True)
class Options:
    """What the user has settled. None leaves it to be found out; a `header` of 0 means none."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    header: int | None = None
    skip: Sequence[range] = ()
    fill: bool = False
    n_samples: int | None = None  # If given, the table is a covariance matrix.
    na: Sequence[str] = ()
    drop: Sequence[str] = ()

    def skips(self, line: int) -> bool:
        """Whether the user asked to leave out this line."""
        return any(line in lines for lines in self.skip)


def quoted(cell: Cell) -> str:
    """Show a cell in a message: short, on one line, and with no control characters."""
    text = cell if isinstance(cell, str) else f"{cell:g}"
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def counted(count: int, noun: str) -> str:
    """Return such as "1 row" or "2,000 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def lines_of(rows: Sequence[Row]) -> str:
    """Name the lines of some rows, with runs as ranges."""
    runs: list[list[int]] = []
    for row in rows:
        if runs and runs[-1][1] == row.line - 1:
            runs[-1][1] = row.line
        else:
            runs.append([row.line, row.line])
    shown = [f"{first}" if first == last else f"{first}-{last}" for first, last in runs[:10]]
    more = ", ..." if len(runs) > 10 else ""
    return f"line{'' if len(rows) == 1 else 's'} {', '.join(shown)}{more}"
