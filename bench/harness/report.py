"""Markdown tables, written into a docs page between markers."""

from __future__ import annotations

import math
import statistics
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from bench.harness.store import ROOT

DOCS = ROOT / "docs"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    cells = [[str(cell).replace("|", r"\|") for cell in line] for line in lines]
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def number(value: float, digits: int = 3) -> str:
    """Round to significant digits, but keep every digit before the point and use no exponent."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def mean_and_error(values: Sequence[float]) -> tuple[float, float]:
    """Return the mean and its standard error, which is NaN unless there are two finite values."""
    has_error = len(values) > 1 and all(map(math.isfinite, values))
    error = statistics.stdev(values) / math.sqrt(len(values)) if has_error else math.nan
    return statistics.fmean(values), error


def plus_minus(values: Sequence[float], digits: int = 3) -> str:
    """Return "mean ± standard error", both to the mean's last digit."""
    mean, error = mean_and_error(values)
    text = number(mean, digits)
    return text if math.isnan(error) else f"{text} ± {error:,.{len(text.partition('.')[2])}f}"


def change(differences: Sequence[float], decimals: int) -> str:
    """Return the signed mean of paired differences, with its standard error."""
    mean, error = mean_and_error(differences)
    return f"{mean:+.{decimals}f}" + ("" if math.isnan(error) else f" ± {error:.{decimals}f}")


def write_section(page: Path, name: str, text: str) -> None:
    """Put `text` between `<!-- begin NAME -->` and `<!-- end NAME -->`, adding them if absent."""
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    content = page.read_text(encoding="utf-8") if page.exists() else ""
    if begin not in content and end not in content:
        content += f"\n{begin}\n{end}\n"
    before, _, rest = content.partition(begin)
    _, closed, after = rest.partition(end)
    if not closed:
        raise ValueError(f"{page} must have {begin} and then {end}. Restore the missing marker.")
    page.parent.mkdir(parents=True, exist_ok=True)
    page.write_text(f"{before}{begin}\n\n{text.strip()}\n\n{end}{after}", encoding="utf-8")


def publish(page: Path | None, name: str, text: str) -> None:
    """Print a section, and write it into `page` if there is one."""
    print(f"\n{text}")
    if page is not None:
        write_section(page, name, text)


def skip(what: str, remedy: str) -> None:
    """Tell the user that something is left out, and how to get it."""
    print(f"Skipping {what}: {remedy}", file=sys.stderr)
