"""Reading a correlation or covariance matrix, whole or as a journal prints it."""

import dataclasses
import re

import numpy as np

from graphl0._cli.tables.axes import Axes, is_one_triangle, match_axes
from graphl0._cli.tables.cells import Vocabulary, bare, parse_number
from graphl0._cli.tables.choice import chosen, matching
from graphl0._cli.tables.common import Cell, Column, Options, Row, listed, quoted
from graphl0._cli.tables.numbers import decimal_mark, read_column
from graphl0._cli.tables.printed import Grid, find_grid, is_statistic
from graphl0._core.arrays import Floats

_LEAST_RELIABILITY = 0.4
_MOST_ROWS_PRINTED = 200


def read_matrix(
    rows: list[Row], delimiter: str | None, options: Options, notes: list[str]
) -> tuple[Floats, list[str]]:
    """Return the whole matrix, and the names of its variables."""
    grid = find_grid(rows, delimiter, options, notes)
    unwanted = {column for entry in options.drop for column in matching(grid.columns, entry)}
    axes = match_axes(grid, unwanted, notes)
    values, diagonal = _entries(grid, axes, delimiter, options)

    # --drop has already been tried on the file's columns. The rest must be names of variables.
    variables = [Column(k, name, ()) for k, name in enumerate(axes.names, 1)]
    drop = [entry for entry in options.drop if not matching(grid.columns, entry)]
    wanted = chosen(variables, dataclasses.replace(options, drop=drop))
    gone = {place for column, place in axes.columns.items() if column in unwanted}
    present = ~np.isnan(values) & ~np.eye(len(values), dtype=bool)
    has_values = set(np.flatnonzero((present | present.T).any(axis=0)))
    if empty := [one for one in wanted if one.number - 1 not in has_values]:
        notes.append(f"left out {listed(empty)} (empty)")
    kept = [one.number - 1 for one in wanted if one not in empty and one.number - 1 not in gone]
    if len(kept) < 2:
        raise ValueError(f"a graph needs 2 or more variables, but the matrix has {len(kept)}")
    values, names = values[np.ix_(kept, kept)], [axes.names[k] for k in kept]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise ValueError(f"two variables are named {quoted(twice)}; rename one, or use --drop")

    is_triangle = _mirror(values, names, notes)
    cells = [diagonal[k] for k in kept]
    if _holds_correlations(values, cells, grid, is_triangle, options, notes):
        np.fill_diagonal(values, 0)
        if (largest := abs(values).max()) > 1:
            raise ValueError(
                f"the matrix holds {largest:g}, which is no correlation, and its diagonal is not "
                "read as variances; restore any decimal points, or give the variances, and "
                "--diagonal variances"
            )
        np.fill_diagonal(values, 1)
    return values, names


def refuse_as_samples(rows: list[Row], delimiter: str | None, options: Options) -> None:
    """Refuse a printed matrix, which would pass for samples. The estimators know a plain one."""
    width = max((len(row.cells) for row in rows[:_MOST_ROWS_PRINTED]), default=0)
    if len(rows) > min(_MOST_ROWS_PRINTED, 2 * width + 10) or width > _MOST_ROWS_PRINTED:
        return
    changes: list[str] = []
    try:
        grid = find_grid(rows, delimiter, options, [])
        values, _ = _entries(grid, match_axes(grid, set(), changes), delimiter, options)
    except ValueError:
        return
    if (
        len(values) < 4
        or (np.isnan(values) & np.isnan(values.T))[np.triu_indices(len(values), 1)].any()
    ):
        return
    is_plain = not changes and (np.diag(values) >= 0).all()
    is_symmetric = np.array_equal(values, values.T, equal_nan=True)
    if is_one_triangle(~np.isnan(values)) or (is_symmetric and not is_plain):
        raise ValueError(
            "the table is a correlation or covariance matrix; give the number of samples behind it "
            "with --n-samples"
        )


def _entries(
    grid: Grid, axes: Axes, delimiter: str | None, options: Options
) -> tuple[Floats, list[Cell]]:
    """Return the entries in the variables' order, and the diagonal as it is written."""
    words, size = Vocabulary(options.na), len(axes.names)
    lines = [grid.lines[row] for row in axes.rows]
    places = list(axes.rows.values())
    diagonal: list[Cell] = [""] * size
    columns = []
    for column, place in axes.columns.items():
        every = column.cells
        cells = [every[row] for row in axes.rows]
        if place in places:
            diagonal[place] = cells[places.index(place)]
        readings = read_column(Column(column.number, column.name, cells), words)
        if readings.text:
            readings = read_column(Column(column.number, column.name, [*map(bare, cells)]), words)
        for row in readings.text:
            if places[row] != place:
                raise ValueError(
                    f"{readings.column.cite(row, lines)}, which is not a number; correct it, or "
                    f"leave out the variable with --drop {quoted(axes.names[place])}"
                )
        columns.append(readings)
    mark = decimal_mark(columns, lines, options.decimal, delimiter)
    values = np.full((size, size), np.nan)
    for readings, place in zip(columns, axes.columns.values(), strict=True):
        values[places, place] = readings.values[mark]
    values[np.isin(values, words.codes)] = np.nan
    return values, diagonal


def _mirror(values: Floats, names: list[str], notes: list[str]) -> bool:
    """Fill in each entry from its mirror image, and return whether one triangle was empty."""
    apart = ~np.eye(len(values), dtype=bool)
    has_gaps = np.isnan(values[apart]).any()
    is_triangle = is_one_triangle(~np.isnan(values) & (has_gaps | (values != 0)))
    if is_triangle:
        notes.append("the table holds one triangle of the matrix, so the other mirrors it")
    if is_triangle and not has_gaps:  # Zeros stand in the empty triangle.
        values[apart] = (values + values.T)[apart]
    values[:] = np.where(np.isnan(values), values.T, values)
    if (gaps := np.argwhere(np.isnan(values) & apart)).size:
        first, second = (quoted(names[k]) for k in gaps[0])
        raise ValueError(
            f"the matrix has no entry for {first} and {second}; fill it in, or leave one of them "
            "out with --drop"
        )
    return is_triangle


def _holds_correlations(
    values: Floats,
    cells: list[Cell],
    grid: Grid,
    is_triangle: bool,
    options: Options,
    notes: list[str],
) -> bool:
    """Whether ones belong on the diagonal, where journals put dashes or reliabilities."""
    diagonal = np.diag(values)
    if options.diagonal or (diagonal == 1).all():
        return options.diagonal == "ones"
    # A variance is never blank, nor in brackets, which a spreadsheet turns into a minus sign.
    was_bracketed = (diagonal >= -1) & (diagonal <= -_LEAST_RELIABILITY)
    if all(np.isnan(diagonal) | (diagonal == 1) | was_bracketed) or any(
        str(c)[:1] in ("(", "[") for c in cells
    ):
        notes.append("the diagonal has no variances, so the entries are read as correlations")
        return True
    given = diagonal[~np.isnan(diagonal)]
    are_bounded = (abs(values) <= 1)[~np.eye(len(values), dtype=bool)].all()
    could_be_reliabilities = are_bounded and ((given >= _LEAST_RELIABILITY) & (given <= 1)).all()
    prose = grid.prose.casefold()
    is_explained = "diagonal" in prose and re.search(
        r"reliab|alpha|α|\bave\b|deviation|\bsd", prose
    )
    if "covarian" not in prose and (
        (is_explained and are_bounded and (given > 0).all())
        or (could_be_reliabilities and (len(given) < len(values) or _is_from_journal(grid, cells)))
    ):
        notes.append(
            "the entries are read as correlations, with ones in place of the diagonal; if it holds "
            "variances, give --diagonal variances"
        )
        return True
    if is_triangle and not (
        (given > 0).all() and (values**2 <= 1.1 * np.outer(*[diagonal] * 2)).all()
    ):
        raise ValueError(
            "the triangle's diagonal holds neither ones nor variances; if the diagonal is left "
            "out, name the rows and columns, and if the rest are correlations, give --diagonal ones"
        )
    is_typed = np.allclose(given, given.round(3), rtol=0, atol=1e-9)
    if are_bounded and is_typed and "covarian" not in prose:
        notes.append(
            "the diagonal is read as variances; if it holds reliabilities or standard deviations "
            "beside correlations, the graph is wrong without --diagonal ones"
        )
    return False


def _is_from_journal(grid: Grid, diagonal: list[Cell]) -> bool:
    """Whether the table has the marks of a printed table of correlations."""
    has_stars = any(
        "*" in str(cell) and parse_number(bare(cell)) for one in grid.columns for cell in one.cells
    )
    names = {column.name for column in grid.columns} ^ set(grid.labels)
    return bool(
        has_stars
        or re.search("correlat|reliab|alpha", grid.prose.casefold())
        or (any(grid.labels) and any(map(is_statistic, names)))
        # Style guides drop the zero only from a quantity that cannot exceed 1.
        or any(re.fullmatch(r"[.,]\d\d", str(cell)) for cell in diagonal)
    )
