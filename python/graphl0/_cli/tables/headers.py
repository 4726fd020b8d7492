"""Headers that are not one row of words: several rows, or numbers as names."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

from graphl0._cli.tables.cells import Vocabulary, as_name, parse_number
from graphl0._cli.tables.common import Cell, Row

# What SurveyMonkey, Qualtrics and pandas write where they have no name.
_FILLER = re.compile(r'(?i)-|(Open-Ended )?Response|\{"ImportId":.*|Unnamed: \d+_level_\d+')
_LEAST_ROWS_OF_A_RANGE = 5
_LONGEST_CHANCE_RUN = 10


def given(rows: list[Row], lines: int | range) -> list[Row]:
    """Return the rows that --header names."""
    wanted = lines if isinstance(lines, range) else range(lines, lines + 1)
    found = [row for row in rows if row.line in wanted]
    if lines and not found:
        raise ValueError(
            f"--header is {wanted[0]}, but that line is empty, skipped or past the end"
        )
    return found


def stack(
    labels: list[Row], best: list[Row], below: list[Row], measured: list[int], width: int
) -> list[Row]:
    """Return the rows that name the columns together, or none if one row does, or might.

    `labels` are the rows above the samples, and `best` those that could be the header alone.
    """
    # A row of another length is a title, unless it is a survey's row of questions.
    is_survey = sum(cell == "Response" for row in labels[1:] for cell in row.cells) > 1
    rows = [row for row in labels if is_survey or len(row.cells) == width]
    rows = list(itertools.dropwhile(lambda row: not any(row.cells[1:]), rows))
    if rows and below and _counts_within_groups(rows[-1], below):
        rows += [below[0], *(row for row in below[1:2] if not any(row.cells[1:]))]
    if len(rows) < 2:
        return []

    def names_all(names: Sequence[Cell]) -> bool:
        found = [names[k] for k in measured if k < len(names) and (k or names[k])]
        return all(found) and len(set(found)) == len(found)

    has_one = not is_survey and any(names_all(row.cells) for row in best)
    return rows if _codes_and_questions(rows) or (not has_one and names_all(joined(rows))) else []


def names_the_levels(rows: list[Row], samples: list[Row]) -> bool:
    """Whether the first column is an index, above which pandas has put the names of its levels."""
    first, *groups = rows[0].cells
    uses = Counter(groups)
    if first in uses or "" in uses or 1 in uses.values() or not all(row.cells[0] for row in rows):
        return False
    return _are_ids([row.cells[0] for row in samples])


def joined(rows: list[Row]) -> list[str]:
    """Name each column by its lowest label, with those above it where that is not enough."""
    width = max(len(row.cells) for row in rows)
    while width > len(rows[-1].cells) and not any(any(row.cells[width - 1 :]) for row in rows):
        width -= 1
    levels = [
        ["" if _FILLER.fullmatch(name := as_name(cell)) else name for cell in row.cells[:width]]
        + [""] * (width - len(row.cells))
        for row in rows
    ]
    if codes := _codes_and_questions(rows):
        # Older Qualtrics files call their own columns V1, V2, ..., and explain them below.
        pairs = zip(levels[rows.index(codes)], levels[1], strict=True)
        is_old = "ResponseID" in levels[1]
        return [text if is_old and re.fullmatch(r"V\d+", code) else code for code, text in pairs]
    # pandas gives the name of its index a row of its own.
    has_index = len(levels) > 2 and not any(levels[-1][1:]) and bool(levels[-1][0])
    levels = [level for level in levels if any(level[1:])] or levels
    for level, lower in itertools.pairwise(levels):
        for k in range(1, width):  # A merged cell has its label only at its left end.
            if not level[k] and lower[k] and lower[k - 1] and (k > 1 or not has_index):
                level[k] = level[k - 1]
    paths = [[label for label in path if label] or [""] for path in zip(*levels, strict=True)]
    uses = Counter(path[-1] for path in paths)
    names = [path[-1] if uses[path[-1]] == 1 else " ".join(path) for path in paths]
    return ["", *names[1:]] if has_index else names


def _codes_and_questions(rows: list[Row]) -> Row | None:
    """Return the row of short names, if the other spells out the questions."""
    if len(rows) > 2 and any(str(cell).startswith('{"ImportId"') for cell in rows[2].cells):
        return rows[0]
    for codes, questions in itertools.permutations(rows, 2) if len(rows) == 2 else ():
        pairs = [(as_name(a), as_name(b)) for a, b in zip(codes.cells, questions.cells)]  # noqa: B905
        are_codes = all(code for code, _ in pairs) and len(dict(pairs)) == len(pairs)
        longer = sum(" " not in code and text.count(" ") > 1 for code, text in pairs)
        is_qualtrics = {("StartDate", "Start Date"), ("V1", "ResponseID")} & set(pairs)
        if are_codes and (is_qualtrics or 2 * longer > len(pairs)):
            return codes
    return None


def _counts_within_groups(groups: Row, below: list[Row]) -> bool:
    """Whether the next row numbers the columns of each group, as 1, 2, 1, 2 under A, A, B, B."""
    pairs, numbers = itertools.pairwise(["", *groups.cells]), below[0].cells
    filled = itertools.accumulate(int(label not in ("", left)) for left, label in pairs)
    runs = [
        [number for _, number in run]
        for _, run in itertools.groupby(zip(filled, numbers, strict=False), lambda pair: pair[0])
    ]
    runs = [run for run in runs if len(run) > 1]
    if len(runs) < 2 or any(run != runs[0] for run in runs) or not are_whole(runs[0]):
        return False
    values = _values(runs[0])
    return len(values) == len(runs[0]) and values == sorted(set(values))


def is_marked(first: Row, rest: list[Row]) -> bool:
    """Whether the file sets its first row apart: by quotes, or by a blank above the row names."""
    if first.is_text and len(rest) > 1 and not any(row.is_text for row in rest):
        return True
    corner, *names = first.cells
    labels = [row.cells[0] for row in rest]
    numbers = _values(labels)
    are_labels = not numbers or (are_whole(labels) and numbers == sorted(numbers))
    is_filled = "" not in labels and "" not in names and len(set(labels)) == len(labels)
    return corner == "" and is_filled and are_labels and len(rest) >= _LEAST_ROWS_OF_A_RANGE


def has_heading(first: Row, rest: list[Row]) -> bool:
    """Whether a label in the first row is unlike those below it, as "sample" above s1, s2, ..."""
    if len(rest) < 2 * _LEAST_ROWS_OF_A_RANGE:
        return False
    if first.cells[0] == "" and _are_ids([row.cells[0] for row in rest]):
        return True
    words = Vocabulary()
    for k, cell in enumerate(first.cells):
        if words.is_text(cell) and not re.search(r"\d", str(cell)):
            others = [str(other) for row in rest for other in row.cells[k : k + 1]]
            are_classes = cell not in others and 10 * len(set(others)) <= len(others)
            if all(others) and (are_classes or all(re.search(r"\d", other) for other in others)):
                return True
    return False


def are_names(cells: list[Cell], others: list[list[Cell]], words: Vocabulary) -> bool:
    """Whether these are surely names: whole numbers beside words, or a count unlike any below."""
    values = _values(cells)
    if len(set(values)) < len(values) or not all(map(_is_digits, filter(parse_number, cells))):
        return False
    counts = all(b - a == 1 for a, b in itertools.pairwise(values[1:]))
    is_long = len(values) > _LONGEST_CHANCE_RUN and not any(map(_is_sorted, others[:20]))
    is_unlike = is_long or not any(map(are_whole, others[:20]))
    return any(map(words.is_text, cells)) or (counts and is_unlike)


def may_be_names(cells: list[Cell], others: list[list[Cell]], words: Vocabulary) -> bool:
    """Whether these differ from the other rows as years, wavelengths or IDs would."""
    values = _values(cells)
    if len(set(values)) < 0.8 * len(values):  # Rounding makes a few masses alike.
        return False
    stands_out = all(map(_is_digits, filter(parse_number, cells))) and not any(
        map(are_whole, others[:20])
    )
    is_sorted = len(values) > 3 and _is_sorted(cells) and not any(map(_is_sorted, others[:3]))
    return any(map(words.is_text, cells)) or stands_out or is_sorted or lies_far(cells, others)


def lies_far(cells: list[Cell], others: list[list[Cell]]) -> bool:
    """Whether a row is far from the others in many columns."""
    columns = zip(cells, *others, strict=False)
    far = sum(_is_far(_values([cell]), _values(below)) for cell, *below in columns)
    return far > max(1, len(cells) / 3)


def are_whole(cells: Sequence[Cell]) -> bool:
    """Whether none of the numbers among these cells has a fraction."""
    return all(map(float.is_integer, _values(cells)))


def _are_ids(cells: list[Cell]) -> bool:
    return len(set(cells)) == len(cells) and all(map(_is_digits, cells))


def _is_digits(cell: Cell) -> bool:
    return as_name(cell).isdecimal()


def _is_far(value: list[float], others: list[float]) -> bool:
    """Whether a value lies beyond the others by more than their range. Few others need more."""
    if not value or len(others) < _LEAST_ROWS_OF_A_RANGE:
        return False
    low, high = min(others), max(others)
    # Where counts are mostly zero, the range alone would make any count stand out.
    reach = max(high - low, 20 if low == 0 and high.is_integer() else 0)
    reach *= 1 + 60 / len(others)
    return not low - reach <= value[0] <= high + reach


def _values(cells: Sequence[Cell]) -> list[float]:
    return [number.value for number in map(parse_number, cells) if number]


def _is_sorted(cells: list[Cell]) -> bool:
    values = _values(cells)
    return values in (sorted(values), sorted(values, reverse=True))
