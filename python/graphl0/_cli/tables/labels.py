"""The columns that --by and --subject name, whose cells are labels as people type them."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from graphl0._cli.tables.cells import Vocabulary, as_name, parse_number
from graphl0._cli.tables.common import Cell, Column, Options, quoted


def spelling(cell: Cell) -> str:
    """Return a label's text. A number is written one way, be it 1, 01 or 1.0."""
    text = as_name(cell)
    number = parse_number(cell) if any(map(str.isdigit, text)) else None
    # A float would run long IDs together, and 1,250 may be either of two numbers.
    if number is None or number.unit or len(text) > 15 or "e" in text.casefold():
        return text
    values = {number.with_point, number.with_comma} - {None}
    return as_name(number.value) if len(values) == 1 else text


def in_order(labels: set[str]) -> list[str]:
    """Sort numbers by value, and then words without regard to case."""

    def key(label: str) -> tuple[bool, float, str, str]:
        number = parse_number(label) if any(map(str.isdigit, label)) else None
        return number is None, number.value if number else 0, label.casefold(), label

    return sorted(labels, key=key)


def read_labels(
    column: Column, options: Options, notes: list[str], wanted: Sequence[str] = ()
) -> list[str | None]:
    """Return each row's label, or None where it is missing. `wanted` are known to be labels."""
    words, cells = Vocabulary(options.na), [spelling(cell) for cell in column.cells]
    marks = {spelling(mark).casefold() for mark in options.na}
    known = {spelling(label) for label in wanted}
    # As a label, "none" is the group that got no treatment.
    sure = {label.casefold() for label in known} | {"none"} - marks
    counts = Counter(
        cell
        for cell in cells
        if cell.casefold() in sure or not (words.is_missing(cell) or cell.casefold() in marks)
    )
    spellings: defaultdict[str, list[str]] = defaultdict(list)
    for cell, _ in counts.most_common():
        spellings[cell.casefold()].append(cell)
    # Only their case tells the genotypes AA, Aa and aa apart.
    if len(spellings) == 1 or len({label.casefold() for label in known}) < len(known):
        return [cell if cell in counts else None for cell in cells]
    merged = [
        f"{' and '.join(map(quoted, others))} as {quoted(usual)}"
        for usual, *others in spellings.values()
        if others
    ]
    if merged:
        notes.append(f"in {column}, read {'; '.join(merged[:10])}")
    return [spellings[cell.casefold()][0] if cell in counts else None for cell in cells]
