"""The names of variables, and matching by them."""

import numbers
import reprlib
from collections import Counter
from collections.abc import Iterable
from typing import TypeAlias

from graphl0._core.checks import wrong_type

Name: TypeAlias = str | int
Names: TypeAlias = tuple[Name, ...]


def as_name(label: object) -> Name:
    """Keep an integer as one, and turn any other label into its text."""
    if type(label) is str:
        return label
    if isinstance(label, numbers.Integral) and not isinstance(label, bool):
        return int(label)
    return str(label)


def as_names(labels: object, argument: str) -> Names:
    """Return labels as distinct strings and integers."""
    if isinstance(labels, str | bytes | set | frozenset | dict) or not isinstance(labels, Iterable):
        wrong_type(argument, "a sequence with one name for each column", labels)
    names = tuple(map(as_name, labels))
    if len(set(names)) < len(names):
        name, count = Counter(names).most_common(1)[0]
        raise ValueError(
            f"{argument} has the name {name!r} {count} times; give each column its own name"
        )
    return names


def matching_order(found: Names | None, wanted: Names | None, argument: str) -> list[int] | None:
    """Return where each wanted name stands among those found, or None to go by position.

    The labels 0, 1, 2, ... that a DataFrame has by default count as no names, unless the other
    side has the same labels in another order.
    """
    if found is None or wanted is None or found == wanted:
        return None
    position = {name: k for k, name in enumerate(found)}
    missing = [name for name in wanted if name not in position]
    if not missing:
        return [position[name] for name in wanted]
    if any(names == tuple(range(len(names))) for names in (found, wanted)):
        return None
    raise ValueError(
        f"{argument} lacks the data's columns {reprlib.repr(missing)}; rename its columns, or "
        "pass a plain array to match by position"
    )
