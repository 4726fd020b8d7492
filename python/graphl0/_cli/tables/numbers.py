"""From columns of cells to numbers, under one decimal mark for the whole table."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphl0._cli.tables.cells import Number, Vocabulary, parse_number
from graphl0._cli.tables.common import Column
from graphl0._core.arrays import Floats

_BARE = {mark: re.compile(rf"[-+{mark}\deE\n]*", re.ASCII) for mark in ".,"}
# Such as 1.234, in which the mark may also separate thousands.
_MAY_BE_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_OTHER = {".": ",", ",": "."}
_NAMES = {".": "point", ",": "comma"}


class Readings(NamedTuple):
    """A column under each decimal mark. NaN is a cell that is missing, or no number with it."""

    column: Column
    values: dict[str, Floats]
    text: list[int]
    units: set[str]

    @property
    def numbers(self) -> NDArray[np.bool_]:
        """Which cells are numbers under either mark."""
        return ~(np.isnan(self.values["."]) & np.isnan(self.values[","]))

    def needing(self, mark: str) -> int | None:
        """Return the first cell that is a number under this mark alone."""
        rows = np.flatnonzero(self.numbers & np.isnan(self.values[_OTHER[mark]]))
        return int(rows[0]) if rows.size else None


def read_column(column: Column, words: Vocabulary) -> Readings:
    """Read each cell under both decimal marks."""
    cells = column.cells
    if bare := _read_bare(cells) or _read_bare(["" if words.is_missing(c) else c for c in cells]):
        return Readings(column, bare, [], set())
    absent = Number(math.nan, math.nan)
    parsed = [absent if words.is_missing(cell) else parse_number(cell) for cell in cells]
    both = np.array([(number or absent)[:2] for number in parsed], dtype=float)
    text = [row for row, number in enumerate(parsed) if number is None]
    units = {one.unit for one in parsed if one and one is not absent and one[:2] != (0, 0)}
    return Readings(column, {".": both[:, 0], ",": both[:, 1]}, text, units)


def _read_bare(cells: Sequence[Any]) -> dict[str, Floats] | None:
    """Read a column of undecorated numbers, as most are, far faster than cell by cell."""
    if all(cell == "" or isinstance(cell, float) for cell in cells):
        return dict.fromkeys(".,", np.array([math.nan if cell == "" else cell for cell in cells]))
    try:
        text = "\n".join(cells)
        mark = "," if "," in text else "."
        if not _BARE[mark].fullmatch(text) or text.count("\n") >= len(cells):
            return None
        values = np.array([float(cell or "nan") for cell in text.replace(",", ".").split("\n")])
    except (TypeError, ValueError):  # A workbook's own number, or such as "1-2".
        return None
    otherwise = values.copy() if mark in text else values
    for row, cell in enumerate(cells if mark in text else ()):
        if _MAY_BE_GROUPED.fullmatch(cell):
            otherwise[row] = float(cell.replace(mark, ""))
        elif mark in cell:
            otherwise[row] = math.nan
            break  # That rules out the other mark, so no value under it will be used.
    return {mark: values, _OTHER[mark]: otherwise}


def decimal_mark(
    columns: list[Readings], lines: list[int], given: str | None, delimiter: str | None
) -> str:
    """Return the mark under which every cell is a number, unless both fit and they disagree."""
    evidence = {}
    for mark in ".,":
        needs = ((one, one.needing(mark)) for one in columns)
        if cell := next(
            (one.column.cite(row, lines) for one, row in needs if row is not None), None
        ):
            evidence[mark] = cell
    if given and _OTHER[given] in evidence:
        raise ValueError(
            f"{evidence[_OTHER[given]]}, which is no number with --decimal {_NAMES[given]}"
        )
    if len(evidence) == 2:
        raise ValueError(
            f"{evidence['.']}, but {evidence[',']}; use one decimal mark throughout, or leave out "
            "a column with --drop"
        )
    if given or evidence:
        return given or next(iter(evidence))
    usual = "," if delimiter == ";" else "."
    for one in columns:
        as_usual, otherwise = one.values[usual], one.values[_OTHER[usual]]
        differs = one.numbers & (as_usual != otherwise)
        # Where the choice only scales a whole column, it cannot change the graph.
        is_rescaled = np.allclose(1000 * as_usual, otherwise, atol=0, equal_nan=True)
        is_settled = delimiter == "," and (abs(as_usual) <= abs(otherwise))[differs].all()
        if differs.any() and not is_rescaled and not is_settled:
            raise ValueError(
                f"{one.column.cite(int(differs.argmax()), lines)}, whose mark could separate "
                "decimals or thousands; settle it with --decimal point or --decimal comma"
            )
    return usual
