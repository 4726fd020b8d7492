"""`read_table`, and which of a table's columns are variables."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas

from graphl0._arrays import Floats, Table
from graphl0._input.samples import refuse_ids, varies
from graphl0._tables import delimited, encoding, layout, source, workbook
from graphl0._tables.cells import Vocabulary, as_name
from graphl0._tables.common import Column, Options, quoted
from graphl0._tables.numbers import Readings, decimal_mark, read_column

# What pandas and R's readr call a column of row names when they read one back.
_NO_NAME = re.compile(r"|Unnamed: 0|\.\.\.1")
_DATE_NAME = re.compile(r"(.*[\W_])?(date|datum|fecha|datetime|timestamp)", re.IGNORECASE)
_MISSING_CODES = (-99999, -9999, -999, -99, -9, 99, 999, 9999, 99999)


class Reading(NamedTuple):
    """A table's variables, and a note for everything that was guessed or left out."""

    frame: pandas.DataFrame
    notes: list[str]


def read_table(path: str, options: Options) -> Reading:
    """Read a CSV, TSV or xlsx file. Where it is ambiguous, a ValueError names the flag to use."""
    notes: list[str] = []
    content = source.read_bytes(path)
    if source.is_workbook(content):
        rows, delimiter = workbook.read_sheet(content, options, notes), None
    else:
        text = encoding.decode(content, options.encoding, notes)
        rows, delimiter = delimited.split(text, options)
    words = Vocabulary(options.na)
    columns, lines = layout.arrange(rows, options, words, notes)
    while len(lines) > 2 and _ends_in_summary(columns):
        notes.append(f"left out line {lines.pop()} (a summary of the rows above)")
        columns = [column._replace(cells=column.cells[:-1]) for column in columns]

    left_out: defaultdict[str, list[Column]] = defaultdict(list)
    numeric = []
    for column in _without(columns, options.drop):
        readings = read_column(column, words)
        if why := _why_not_numbers(readings, lines, columns[0]):
            left_out[why].append(column)
        elif readings.numbers.any():
            numeric.append(readings)
    mark = decimal_mark(numeric, lines, options.decimal, delimiter)
    variables = []
    for readings in numeric:
        values = readings.values[mark]
        values[np.isin(values, words.codes)] = np.nan
        if np.isinf(values).any():
            cell = readings.cite(int(np.isinf(values).argmax()), lines)
            raise ValueError(
                f"{cell}, which is infinite; correct it, or read it as missing with --na"
            )
        is_tip_of_triangle = options.n_samples and np.isfinite(values).sum() == 1
        if not is_tip_of_triangle and (why := _why_no_variable(readings.column, values)):
            left_out[why].append(readings.column)
        else:
            variables.append((readings.column, values))
            notes += _suspected_code(readings, values, lines)

    omissions = [f"left out {_listed(group)} ({why})" for why, group in left_out.items()]
    if len(variables) < 2:
        found = f"a graph needs 2 or more columns of measurements, but there are {len(variables)}"
        raise ValueError("; ".join([found, *omissions, "check --delimiter and --header"]))
    names = _distinct_names([column for column, _ in variables], notes)
    matrix = np.column_stack([values for _, values in variables])
    if options.n_samples and _is_one_triangle(matrix):
        notes.append("the table holds one triangle of the matrix, so the other mirrors it")
        matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    if _ends_in_sums(matrix):
        notes.append(f"left out line {lines[-1]} (the sums of the rows above)")
        matrix = matrix[:-1]
    return Reading(pandas.DataFrame(matrix, columns=names), notes + omissions)


def _ends_in_summary(columns: list[Column]) -> bool:
    """Whether the last row is labelled such as "Total", which no sample above is."""
    label = next((column for column in columns if column.cells[-1] != ""), columns[0]).cells
    return layout.is_summary_label(label[-1]) and label[-1] not in label[:-1]


def _is_one_triangle(matrix: Floats) -> bool:
    if matrix.shape[0] != matrix.shape[1]:
        return False
    below = np.tri(len(matrix), k=-1, dtype=bool)
    return bool(np.isnan(matrix[below]).all() != np.isnan(matrix.T[below]).all())


def _ends_in_sums(matrix: Floats) -> bool:
    sums = np.nansum(matrix[:-1], axis=0)
    return len(matrix) > 4 and sums.all() and np.allclose(matrix[-1], sums, rtol=1e-3, atol=0)


def _without(columns: list[Column], unwanted: Sequence[str]) -> list[Column]:
    dropped = set()
    for entry in unwanted:
        matches = {column.number for column in columns if column.name == as_name(entry)}
        if not matches and entry.isdecimal() and 1 <= int(entry) <= len(columns):
            matches = {int(entry)}
        if not matches:
            raise ValueError(
                f"--drop {entry!r} is no column's name, nor a number from 1 to {len(columns)}"
            )
        dropped |= matches
    return [column for column in columns if column.number not in dropped]


def _why_not_numbers(readings: Readings, lines: list[int], first: Column) -> str | None:
    """Say why a column is left out. One that is only partly numbers is an error."""
    column, count = readings.column, int(readings.numbers.sum())
    if not count and not readings.text:
        return "empty" if column.name else None
    if column is first and _NO_NAME.fullmatch(column.name):
        return "row names"
    if len(readings.text) > count:
        return "text"
    drop = f"leave out the column with --drop {_flag_value(column)}"
    if readings.text:
        row = readings.text[0]
        raise ValueError(
            f"{readings.cite(row, lines)}, which is not a number; read it as missing with --na "
            f"{quoted(column.cells[row])}, leave out the line with --skip {lines[row]}, or {drop}"
        )
    if len(readings.units - {""}) > 1 or readings.units == {"", "%"}:
        units = " and ".join(repr(unit) if unit else "none" for unit in sorted(readings.units))
        raise ValueError(f"{column} mixes the units {units}; use one, or {drop}")
    return None


def _why_no_variable(column: Column, values: Floats) -> str | None:
    observed = values[~np.isnan(values)]
    if not observed.size:
        return "empty"
    if not varies(observed[:, None])[0]:
        return "constant"
    if _DATE_NAME.fullmatch(column.name) and observed.min() > 10_000:
        return "dates"
    try:
        refuse_ids(Table(values[:, None], (column.name,)))
    except ValueError:
        return "an ID, or a count of the rows"
    return None


def _suspected_code(readings: Readings, values: Floats, lines: list[int]) -> list[str]:
    """Point out a value such as -999 that lies far from all the others."""
    for code in np.nanmin(values), np.nanmax(values):
        if code in _MISSING_CODES:
            others = values[(values != code) & ~np.isnan(values)]
            if abs(others - code).min() > np.ptp(others) > 0:
                cell = readings.cite(int((values == code).argmax()), lines)
                return [f"{cell}, far from the rest; if it means missing, add --na {code:.0f}"]
    return []


def _distinct_names(columns: list[Column], notes: list[str]) -> list[str]:
    if unnamed := [column for column in columns if not column.name]:
        notes.append(f"the header has no name for {_listed(unnamed)}, so V and the number stand in")
    numbers: dict[str, int] = {}
    for column in columns:
        name = column.name or f"V{column.number}"
        if numbers.setdefault(name, column.number) != column.number:
            raise ValueError(
                f"columns {numbers[name]} and {column.number} are both named {quoted(name)}; "
                f"rename one, or leave one out with --drop {column.number}"
            )
    return list(numbers)


def _flag_value(column: Column) -> str:
    return column.name if re.fullmatch(r"\w[\w.]*", column.name) else str(column.number)


def _listed(columns: list[Column]) -> str:
    shown = ", ".join(str(column).removeprefix("column ") for column in columns)
    return f"column{'s' if len(columns) > 1 else ''} {shown}"
