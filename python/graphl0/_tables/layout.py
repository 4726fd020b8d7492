"""Which row is the header, and which rows are samples."""

import itertools
import re
from collections import Counter
from collections.abc import Callable

from graphl0._tables.cells import Vocabulary, as_name, parse_number
from graphl0._tables.common import Cell, Column, Options, Row, counted, lines_of, quoted

_ROWS_SURVEYED, _CELLS_SURVEYED = 200, 10_000
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|median|sd|std|stdev|min|max):?",
    re.IGNORECASE,
)


def arrange(
    rows: list[Row], options: Options, words: Vocabulary, notes: list[str]
) -> tuple[list[Column], list[int]]:
    """Return the columns, and the line of each sample. Notes name the rows that are left out."""
    shape = _Shape(rows, words)
    header = _find_header(rows, shape) if options.header is None else _given(rows, options.header)
    if header is None:
        notes.append("no header is found, so columns are named by their numbers; see --header")
    start = header.line if header else 0
    body = [row for row in rows if row.line > start]
    samples = _samples(body, header, shape)
    kept = {row.line for row in samples}
    for why, left_out in {
        "above the header": [row for row in rows if row.line < start],
        "no measurements": [row for row in body if row.line not in kept],
    }.items():
        if left_out:
            notes.append(f"left out {lines_of(left_out)} ({why}): {_start_of(left_out[0])}")
    if len(samples) < 2:
        raise ValueError(f"a graph needs at least 2 rows of numbers, but there are {len(samples)}")
    names = _names(header, samples, shape)
    cells = (_of_width(row, len(names), header, options.fill) for row in samples)
    columns = zip(names, zip(*cells, strict=True), strict=True)
    return (
        [Column(number, *column) for number, column in enumerate(columns, 1)],
        [row.line for row in samples],
    )


def is_summary_label(cell: Cell) -> bool:
    """Whether a cell reads such as "Total"."""
    return isinstance(cell, str) and _SUMMARY.fullmatch(cell) is not None


class _Shape:
    """The usual length of a row of samples, and the positions in it that hold measurements."""

    def __init__(self, rows: list[Row], words: Vocabulary) -> None:
        self.words = words
        numeric = [row.cells for row in rows if any(map(words.is_number, row.cells))]
        if not numeric:
            raise ValueError(
                "no numbers are found; the table needs a row for each sample and a column for "
                "each variable, and --delimiter names what separates them"
            )
        self.width = Counter(map(len, reversed(numeric))).most_common(1)[0][0]
        usual = [cells for cells in numeric if len(cells) == self.width]
        wanted = min(_ROWS_SURVEYED, max(9, _CELLS_SURVEYED // self.width))
        columns = zip(*usual[:: max(1, len(usual) // wanted)], strict=True)
        self.measured = [
            k
            for k, cells in enumerate(columns)
            if sum(map(words.is_number, cells)) > sum(map(words.is_text, cells))
        ]

    def measurements(self, row: Row) -> list[Cell]:
        """Return the cells where a sample has its measurements."""
        return [row.cells[k] for k in self.measured if k < len(row.cells)]

    def has(self, row: Row, kind: Callable[[Cell], bool]) -> bool:
        """Whether any measurement's place holds this kind of cell."""
        return any(map(kind, self.measurements(row)))

    def is_mostly(self, row: Row, kind: Callable[[Cell], bool]) -> bool:
        """Whether most measurements' places hold this kind of cell."""
        return 2 * sum(map(kind, self.measurements(row))) > len(self.measured)


def _given(rows: list[Row], line: int) -> Row | None:
    header = next((row for row in rows if row.line == line), None)
    if line and header is None:
        raise ValueError(f"--header is {line}, but that line is empty, skipped or past the end")
    return header


def _find_header(rows: list[Row], shape: _Shape) -> Row | None:
    def is_label(cell: Cell) -> bool:
        return cell != "" and not shape.words.is_number(cell)

    def is_sample(row: Row) -> bool:
        return len(row.cells) >= shape.width and shape.is_mostly(row, shape.words.is_number)

    def merit(row: Row) -> tuple[bool, int]:
        """Prefer a row of the right length to a title, and distinct names to units."""
        names = [cell for cell in _uncommented(row, shape).cells if cell != ""]
        return shape.width - 1 <= len(row.cells) and len(names) <= shape.width, len(set(names))

    candidates = [
        row
        for row in itertools.takewhile(lambda row: not is_sample(row), rows)
        if any(map(shape.words.is_text, row.cells))
        and (shape.is_mostly(row, is_label) or shape.is_mostly(_shifted(row, shape), is_label))
    ]
    best = max(map(merit, candidates), default=(False, 0))
    rivals = [row for row in candidates if merit(row) == best]
    if len(rivals) > 1:
        raise ValueError(
            f"{lines_of(rivals)} could each hold the columns' names; choose one with --header LINE"
        )
    return rivals[0] if best[0] else _header_of_numbers(rows, shape)


def _header_of_numbers(rows: list[Row], shape: _Shape) -> Row | None:
    """Judge the first row with numbers, which may be names such as years, or a sample."""
    first, *rest = [row for row in rows if shape.has(row, shape.words.is_number)] or rows
    above = [row for row in rows if row.line < first.line]
    if above and sum(map(shape.words.is_text, above[-1].cells)) > 1:
        line, count = above[-1].line, len(above[-1].cells)
        raise ValueError(
            f"line {line} has {count} fields, which do not fit the {shape.width} below as their "
            "header; quote names and numbers that hold the delimiter, name another with "
            "--delimiter, or give --header LINE or --header none"
        )
    cells = shape.measurements(first)
    values = _values(cells)
    if len(set(values)) < len(values) or not rest:
        return None
    are_whole = all(re.fullmatch(r"\d+", as_name(cell)) for cell in cells if parse_number(cell))
    has_text = any(map(shape.words.is_text, cells))
    if are_whole and has_text:
        return first
    others = [_values(shape.measurements(row)) for row in rest[:20]]
    stands_out = are_whole and not any(all(map(float.is_integer, row)) for row in others)
    if stands_out and all(b - a == 1 for a, b in itertools.pairwise(values[1:])):
        return first
    is_sorted = len(values) > 3 and _is_monotone(values) and not any(map(_is_monotone, others[:3]))
    if has_text or stands_out or is_sorted:
        raise ValueError(
            f"line {first.line} could hold the columns' names or a sample; say which with "
            f"--header {first.line} or --header none"
        )
    return None


def _values(cells: list[Cell]) -> list[float]:
    return [number.value for number in map(parse_number, cells) if number]


def _is_monotone(values: list[float]) -> bool:
    return values in (sorted(values), sorted(values, reverse=True))


def _shifted(row: Row, shape: _Shape) -> Row:
    """Align a header that has no field above the row names."""
    return Row(row.line, ["", *row.cells]) if len(row.cells) == shape.width - 1 else row


def _uncommented(row: Row, shape: _Shape) -> Row:
    """Remove the "# " that NumPy puts before a header."""
    first, *rest = row.cells
    if first == "#" and len(rest) == shape.width:
        return Row(row.line, rest)
    return Row(row.line, [first.removeprefix("# ") if isinstance(first, str) else first, *rest])


def _samples(body: list[Row], header: Row | None, shape: _Shape) -> list[Row]:
    """Leave out notes, units, repeated headers and empty samples.

    Any other row of text between samples stays, and is refused when its cells are read.
    """
    has_numbers = [shape.has(row, shape.words.is_number) for row in body]
    inside = [k for k, has in enumerate(has_numbers) if has]
    return [
        row
        for k, row in enumerate(body)
        if not str(row.cells[0]).startswith("# ")
        and not (header and row.cells == header.cells and shape.has(row, shape.words.is_text))
        and (
            has_numbers[k]
            or (
                bool(inside)
                and inside[0] < k < inside[-1]
                and any(map(shape.words.is_text, row.cells[1:]))
                and shape.has(row, shape.words.is_text)
            )
        )
    ]


def _names(header: Row | None, samples: list[Row], shape: _Shape) -> list[str]:
    if header is None:
        return [f"V{number}" for number in range(1, shape.width + 1)]
    names = [as_name(cell) for cell in _uncommented(header, shape).cells]
    while len(names) > shape.width and not names[-1]:
        names.pop()
    has_extra = any(row.cells[len(names) :] not in ([], [""]) for row in samples)
    if len(names) == shape.width - 1 and has_extra:
        labels = [row.cells[0] for row in samples]
        if len(set(labels)) == len(labels) and all(map(float.is_integer, _values(labels))):
            return ["", *names]
    return names


def _of_width(row: Row, width: int, header: Row | None, fill: bool) -> list[Cell]:
    cells = row.cells
    if len(cells) == width:
        return cells
    is_short = len(cells) < width
    if fill if is_short else not any(cell != "" for cell in cells[width:]):
        return cells[:width] + [""] * (width - len(cells))
    others = f"the header on line {header.line} has" if header else "most lines have"
    remedy = (
        "read its last fields as missing with --fill"
        if is_short
        else "quote fields that hold the delimiter, name another with --delimiter"
    )
    raise ValueError(
        f"line {row.line} has {counted(len(cells), 'field')}, but {others} {width}; {remedy}, or "
        f"leave it out with --skip {row.line}"
    )


def _start_of(row: Row) -> str:
    return quoted(", ".join(as_name(cell) for cell in row.cells[:20] if cell != ""))
