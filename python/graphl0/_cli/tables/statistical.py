"""From the files of SPSS and Stata to rows of cells."""

import io
import math
import re
from typing import Any

from graphl0._cli.tables.cells import Vocabulary
from graphl0._cli.tables.common import Cell, Options, Row, quoted
from graphl0._cli.tables.levels import Scales
from graphl0._cli.tables.source import require_room
from graphl0._core.frames import optional

# Before version 13, a Stata file begins with its format's number, its byte order and a 1.
_SIGNATURES = {"sav": rb"\$FL[23]@", "dta": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00"}
_PROGRAMS = {"sav": "SPSS", "dta": "Stata"}


def kind_of(content: bytes) -> str | None:
    """Return "sav" or "dta" for such a file."""
    return next((kind for kind, start in _SIGNATURES.items() if re.match(start, content)), None)


def read_cases(content: bytes, kind: str, options: Options, notes: list[str]) -> list[Row]:
    """Return the names as line 1, and a line for each case. Declared missing values are empty."""
    library = optional("pyreadstat", f"a file from {_PROGRAMS[kind]}")

    def read(**how: Any) -> Any:
        try:
            return getattr(library, f"read_{kind}")(
                io.BytesIO(content), encoding=options.encoding, output_format="dict", **how
            )
        except (library.ReadstatError, UnicodeError) as error:
            raise ValueError(
                f"the {_PROGRAMS[kind]} file is damaged, or needs another --encoding ({error})"
            ) from None

    _, about = read(metadataonly=True, user_missing=True)
    cases = about.number_rows or 0
    require_room(cases, 2 * cases * about.number_columns)  # Each cell is a Python float at first.
    columns = {name: list(map(_as_cell, values)) for name, values in read()[0].items()}
    if declared := list(about.missing_ranges):
        notes.append(f"read the declared codes of {', '.join(map(quoted, declared))} as missing")
    notes += _undeclared_code(columns, about.variable_value_labels, options)
    lines = enumerate([tuple(columns), *zip(*columns.values(), strict=True)], 1)
    return [
        Row(line, cells)
        for line, cells in lines
        if not options.skips(line) and any(cell != "" for cell in cells)
    ]


def _as_cell(value: object) -> Cell:
    if isinstance(value, int | float):
        return "" if math.isnan(value) else float(value)
    return "" if value is None else str(value).replace("\0", "").strip()


def _undeclared_code(
    columns: dict[str, list[Cell]], labels: dict[str, dict[Any, str]], options: Options
) -> list[str]:
    """Point out each code that has a label such as "Refused", but is not declared missing."""
    words, scales = Vocabulary(options.na), Scales(options)
    found: dict[float, str] = {}
    for name, meanings in labels.items():
        for code, label in meanings.items():
            is_gap = words.is_missing(label) or (scales.is_reply(label) and not scales.has(label))
            is_number = not isinstance(code, str) and code not in words.codes
            if is_gap and is_number and label.casefold() != "none" and code in columns[name]:
                found.setdefault(code, f"{code:g} in column {quoted(name)} means {quoted(label)}")
    return [
        f"{text}, but is not declared missing; if it is, add --na {code:g}"
        for code, text in found.items()
    ]
