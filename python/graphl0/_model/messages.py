"""A message as a kind with fields, which each front end puts into its own words.

An error or a warning carries one as its argument, and a `Finding` as its `message`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

from graphl0._model.templates import PYTHON, TEMPLATES

Vocabulary: TypeAlias = Mapping[str, str | Callable[[Mapping[str, Any]], str]]
"""A front end's words for each term of the templates. A function makes them from the fields."""


class Term(str):
    """A field whose value is itself a term of the vocabulary."""


class Message(str):
    """As a string it is in Python's words, and it is pickled and saved as just that string."""

    kind: str
    fields: Mapping[str, Any]
    group: Any  # The label of the group that it is about, or None.

    def __new__(cls, kind: str, /, *, group: Any = None, **fields: Any) -> Message:
        message = super().__new__(cls, _rendered(kind, fields, group, PYTHON))
        message.kind, message.fields, message.group = kind, fields, group
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


def in_words(said: object, vocabulary: Vocabulary) -> str:
    """Word a message, or the error or warning that carries one. Anything else is its own text."""
    message = _carried(said)
    return _rendered(message.kind, message.fields, message.group, vocabulary)


def about_group(said: object, label: Any) -> Message:
    """Return the same message about one group."""
    message = _carried(said)
    return Message(message.kind, group=label, **message.fields)


def _carried(said: object) -> Message:
    message = said.args[0] if isinstance(said, Exception) and said.args else said
    return message if isinstance(message, Message) else Message("plain", text=str(said))


def _rendered(kind: str, fields: Mapping[str, Any], group: Any, vocabulary: Vocabulary) -> str:
    class Words(dict[str, Any]):
        def __missing__(self, term: str) -> str:
            words = vocabulary[term]
            return words if isinstance(words, str) else words(fields)

    own = {name: vocabulary[one] if isinstance(one, Term) else one for name, one in fields.items()}
    place = "" if group is None else f"in group {group!r}: "
    return place + TEMPLATES[kind].format_map(Words(own))


def counted(count: int, noun: str) -> str:
    """Return such as "1 row" or "2,000 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def joined(items: Sequence[str], word: str = "and") -> str:
    """Return such as "a, b and c"."""
    return f" {word} ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
