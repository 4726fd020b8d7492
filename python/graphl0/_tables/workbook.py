"""From a sheet of an xlsx workbook to rows of cells."""

import contextlib
import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from graphl0._export import optional
from graphl0._tables.cells import parse_number
from graphl0._tables.common import Cell, Options, Row, quoted
from graphl0._tables.source import require_readable_size

# A sheet's XML takes several times the bytes of the same cells as CSV.
_XML_PER_BYTE = 4


def read_sheet(content: bytes, options: Options, notes: list[str]) -> list[Row]:
    """Return the rows, all of one length, of the named sheet or the only one with a table."""
    with _explaining_damage():
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
    require_readable_size(size // _XML_PER_BYTE)
    with _explaining_damage():
        sheets = _sheets(content, values=True)
    titles = ", ".join(map(quoted, sheets))
    if options.sheet is None:
        wanted = [title for title, sheet in sheets.items() if sheet.sheet_state == "visible"]
    elif options.sheet in sheets:
        wanted = [options.sheet]
    else:
        raise ValueError(f"there is no sheet {options.sheet!r}; --sheet takes one of {titles}")
    with _explaining_damage():
        contents = {title: _rows(sheets[title], options) for title in wanted}
    if len(contents) != 1:
        contents = {title: rows for title, rows in contents.items() if _holds_table(rows)}
    if len(contents) != 1:
        raise ValueError(
            f"{len(contents) or 'none'} of the sheets hold a table of numbers; choose one of "
            f"{titles} with --sheet"
        )
    ((title, rows),) = contents.items()
    if options.sheet is None and len(sheets) > 1:
        notes.append(f"of the sheets {titles}, only {quoted(title)} is read; see --sheet")
    with _explaining_damage():
        uncomputed = _uncomputed_formula(content, title, options)
    if uncomputed:
        raise ValueError(
            f"cell {uncomputed} holds a formula that has never been computed; open the workbook "
            "in a spreadsheet program and save it again"
        )
    return rows


@contextlib.contextmanager
def _explaining_damage() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and other decoration.
            yield
    except (MemoryError, ModuleNotFoundError):
        raise
    except Exception as error:  # openpyxl lets its parsers' many errors through.
        raise ValueError(
            f"the file is not an xlsx workbook, or is damaged ({error}); save it as xlsx or CSV"
        ) from None


def _sheets(content: bytes, values: bool) -> dict[str, Any]:
    """Open the sheets, with each formula as its saved value, or else as a formula."""
    openpyxl = optional("openpyxl", "an xlsx file")
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
    sheets: dict[str, Any] = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # Some programs declare too few rows.
    return sheets


def _rows(sheet: Any, options: Options) -> list[Row]:
    rows = []
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = [_as_cell(value) for value in values]
        while cells and cells[-1] == "":
            cells.pop()
        if cells and not options.skips(line):
            rows.append(Row(line, cells))
    width = max((len(row.cells) for row in rows), default=0)
    require_readable_size(width * len(rows))
    return [Row(line, cells + [""] * (width - len(cells))) for line, cells in rows]


def _as_cell(value: object) -> Cell:
    if isinstance(value, int | float):
        return float(value)
    return "" if value is None else str(value).strip()


def _holds_table(rows: list[Row]) -> bool:
    return sum(sum(parse_number(cell) is not None for cell in row.cells) > 1 for row in rows) > 1


def _uncomputed_formula(content: bytes, title: str, options: Options) -> str | None:
    """Find a formula with no saved value, which would pass for a missing one."""
    formulas = {
        cell.coordinate
        for row in _sheets(content, values=False)[title].iter_rows()
        for cell in row
        if cell.data_type == "f" and not options.skips(cell.row)
    }
    if not formulas:
        return None
    # A formula that gave empty text has no value either, but has the type of text.
    return next(
        (
            str(cell.coordinate)
            for row in _sheets(content, values=True)[title].iter_rows()
            for cell in row
            if cell.value is None
            and cell.data_type == "n"
            and getattr(cell, "coordinate", None) in formulas
        ),
        None,
    )
