"""Which variable each row and each column of a matrix stands for."""

import re
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphl0._cli.tables.cells import Vocabulary, bare, parse_number
from graphl0._cli.tables.common import Cell, Column, listed, quoted
from graphl0._cli.tables.printed import Grid, column_number, is_statistic, numbering
from graphl0._model.messages import counted


class Axes(NamedTuple):
    """The variables, and the place among them of each row and column that belongs to one."""

    names: list[str]
    rows: dict[int, int]
    columns: dict[Column, int]


def is_one_triangle(filled: NDArray[np.bool_]) -> bool:
    """Whether there are entries on just one side of the diagonal."""
    return bool(np.triu(filled, 1).any() != np.tril(filled, -1).any())


def match_axes(grid: Grid, unwanted: set[Column], notes: list[str]) -> Axes:
    """Match columns to rows by name, or else by number, or else by position."""
    numbered = numbering(grid.labels)
    labels = [numbered.get(label, (0, label))[1] for label in grid.labels]
    headings = numbering([column.name for column in grid.columns])
    heads = {one: headings.get(one.name, (0, one.name))[1] for one in grid.columns}
    key = _loosely if _stay_apart(labels) and _stay_apart(list(heads.values())) else str
    row_keys, head_keys = set(map(key, labels)) - {""}, set(map(key, heads.values()))
    matched = [column for column in heads if key(heads[column]) in row_keys]
    counters = {one: number for one in heads if (number := column_number(one.name)) is not None}
    plain = [column for column in heads if not is_statistic(heads[column])]
    by_name = 2 * len(matched) > len(plain) and len(matched) > 1
    by_number = not by_name and 2 * len(counters) > len(plain) and _count_up(counters)

    if by_number:
        columns = list(counters)
    else:
        has_statistics = by_name or len(plain) == len(labels)
        columns = [
            column
            for column in heads
            if (by_name and column in matched)
            or not (
                (has_statistics and column not in plain)
                or _is_text(column)
                or (column in unwanted and (by_name or len(heads) > len(labels)))
            )
        ]
    if extras := [column for column in heads if column not in columns and column not in unwanted]:
        notes.append(f"left out {listed(extras)} (no part of the matrix)")
    if len(columns) < 1:
        raise ValueError("no matrix of numbers is found; check --delimiter and --header")

    cells = np.array([column.cells for column in columns], dtype=object).T
    filled = ~np.isin(cells, ["", "-", "–", "—"])
    if numbered:
        rows = [k for k, label in enumerate(grid.labels) if label in numbered or filled[k].any()]
    else:
        is_known = [key(label) in head_keys and bool(label) for label in labels]
        rows = [k for k in range(len(labels)) if is_known[k] or _is_row(k, cells, by_name)]
    for end in -1, 0:
        while (
            len(rows) > len(columns)
            and _describes(grid.labels[rows[end]], cells[rows[end]])
            and key(labels[rows[end]]) not in head_keys
        ):
            rows.pop(end)
    if others := [quoted(label) for k, label in enumerate(grid.labels) if k not in rows]:
        notes.append(f"left out the rows {', '.join(others)} (no part of the matrix)")
    cells, filled = cells[rows], filled[rows]

    row_ids: Sequence[Hashable]
    column_ids: Sequence[Hashable]
    row_ids, column_ids = [key(labels[k]) for k in rows], [key(heads[one]) for one in columns]
    if by_number and numbered:
        row_ids = [numbered.get(grid.labels[k], (labels[k],))[0] for k in rows]
        column_ids = [counters[one] for one in columns]
    elif by_number and any(labels) and len(rows) >= max(counters.values()) - 1:
        row_ids, column_ids = range(1, len(rows) + 1), [counters[one] for one in columns]
    elif not by_name or _is_aligned(row_ids, column_ids, cells):
        row_ids, column_ids = _positions(filled)
    elif set(row_ids) == set(column_ids):
        notes.append("the columns are in another order than the rows, so they are matched by name")

    order = _order(row_ids, column_ids, filled, [grid.lines[k] for k in rows], columns)
    places = {one: place for place, one in enumerate(order)}
    of_rows = {one: labels[k] for one, k in zip(row_ids, rows, strict=True) if labels[k]}
    of_columns = {i: heads[one] for i, one in zip(column_ids, columns, strict=True) if heads[one]}
    prefers_rows = by_number and not all(map(parse_number, of_rows.values()))
    names = of_columns | of_rows if prefers_rows else of_rows | of_columns
    return Axes(
        [names.get(one, f"V{place + 1}") for one, place in places.items()],
        {k: places[one] for k, one in zip(rows, row_ids, strict=True)},
        {column: places[one] for column, one in zip(columns, column_ids, strict=True)},
    )


def _loosely(name: str) -> str:
    """Return a name without what programs change in a header, as R does spaces."""
    return re.sub(r"[\W_]", "", name.casefold())


def _stay_apart(names: list[str]) -> bool:
    return len(set(map(_loosely, names))) == len(set(names))


def _count_up(counters: dict[Column, int]) -> bool:
    return min(counters.values()) in (1, 2) and max(counters.values()) <= len(counters) + 3


def _is_text(column: Column) -> bool:
    words, cells = Vocabulary(), column.cells
    return not any(words.is_number(bare(cell)) for cell in cells) and any(map(words.is_text, cells))


def _is_like_diagonal(cell: Cell) -> bool:
    number = parse_number(bare(cell))
    return number is None or number.value == 1 or str(cell).startswith(("(", "["))


def _describes(label: str, cells: Sequence[Cell]) -> bool:
    """Whether a row is a statistic. "N" and "Total" also name variables, so their size decides."""
    if label.casefold() not in ("n", "total", "sum"):
        return is_statistic(label)
    return any(abs(number.value) > 1 for cell in cells if (number := parse_number(bare(cell))))


def _is_row(k: int, cells: NDArray[np.object_], by_name: bool) -> bool:
    """Whether a row has entries, or is the empty tip of a triangle with a blank diagonal."""
    if (cells[k] != "").any():
        return True
    if by_name or len(cells) < 2:
        return False
    # Then the next row holds one correlation, at the triangle's corner.
    for beside, corner in (k + 1, 0), (k - 1, -1):
        if 0 <= beside < len(cells) and (cells[beside] != "").sum() == 1:
            cell = cells[beside, corner]
            number = parse_number(bare(cell))
            if number and abs(number.value) < 1 and not _is_like_diagonal(cell):
                return True
    return False


def _is_aligned(
    row_ids: Sequence[Hashable], column_ids: Sequence[Hashable], cells: NDArray[np.object_]
) -> bool:
    """Whether rows and columns are in one order, though some of their names may differ."""
    if len(row_ids) != len(column_ids):
        return False
    rows, columns = set(row_ids), set(column_ids)
    if all(a == b or (a not in columns and b not in rows) for a, b in zip(row_ids, column_ids)):  # noqa: B905
        return True
    is_index = list(row_ids) == [str(k) for k in range(len(row_ids))]
    return rows != columns and (is_index or all(map(_is_like_diagonal, cells.diagonal())))


def _positions(filled: NDArray[np.bool_]) -> tuple[range, range]:
    """Number rows and columns. A triangle may lack the row or column that would be empty."""
    height, width = filled.shape
    is_lower, is_upper = not np.triu(filled, 1).any(), not np.tril(filled, -1).any()
    if height != width and (abs(height - width) > 1 or is_lower == is_upper):
        raise ValueError(
            f"--n-samples is for a square matrix, but the table has {counted(height, 'row')} and "
            f"{counted(width, 'column')}; leave out any others with --skip or --drop"
        )
    first_row, first_column = int(height < width and is_lower), int(width < height and is_upper)
    return range(first_row, first_row + height), range(first_column, first_column + width)


def _order(
    row_ids: Sequence[Hashable],
    column_ids: Sequence[Hashable],
    filled: NDArray[np.bool_],
    lines: list[int],
    columns: list[Column],
) -> list[Hashable]:
    """List the variables. Only at the ends of a triangle may one lack its row or its column."""
    rows, heads = set(row_ids), set(column_ids)
    if len(rows) < len(row_ids) or len(heads) < len(column_ids):
        raise ValueError(
            "two rows or two columns of the matrix have one name; rename one, or leave it out with "
            "--skip or --drop"
        )
    if rows == heads:
        return list(row_ids)
    first = [column_ids[0]] if column_ids[0] not in rows else []
    order = list(dict.fromkeys([*first, *row_ids, *column_ids[-1:]]))
    if heads <= set(order) and heads >= set(order[1:-1]) <= rows:
        whole = np.zeros((len(order), len(order)), dtype=bool)
        whole[np.ix_([*map(order.index, row_ids)], [*map(order.index, column_ids)])] = filled
        lacks_first = order[0] not in rows & heads
        is_counted = all(isinstance(one, int) for one in order)
        is_strict = not whole.diagonal().any() and order[-1] not in rows & heads
        if is_one_triangle(whole) and (is_counted or is_strict or not lacks_first):
            return order
    for one, column in zip(column_ids, columns, strict=True):
        if one not in rows:
            raise ValueError(
                f"{column} has no row of its name in the matrix; correct the name, or leave it "
                f"out with --drop {column.flag_value}"
            )
    line = next(line for one, line in zip(row_ids, lines, strict=True) if one not in heads)
    raise ValueError(
        f"--n-samples is for a square matrix, but line {line} has no column; leave it out with "
        f"--skip {line}"
    )
